"""Commented studies to start from."""

from pathlib import Path

from slopedist._errors import InputError
from slopedist.study._messages import suggest

_FOLDER = Path(__file__).with_name("examples")


def write_example(name: str, kind: str | None) -> list[Path]:
    """Write NAME.toml, and NAME.py for a function. A name that is a kind of model chooses that kind."""
    study_file = Path(name.removesuffix(".toml") + ".toml")
    kinds = sorted(path.stem for path in _FOLDER.glob("*.toml"))
    if not kind:
        kind = study_file.stem if study_file.stem in kinds else "section"
    if kind not in kinds:
        raise InputError(f"{kind!r} is not known; {suggest(kind, kinds)}", "--kind")
    contents = _contents(study_file, kind)
    _write_new_files(contents)
    return list(contents)


def _contents(study_file: Path, kind: str) -> dict[Path, str]:
    """The text of each file of the example."""
    study_text = (_FOLDER / f"{kind}.toml").read_text(encoding="utf-8")
    if kind != "function":
        return {study_file: study_text}
    code_file = study_file.with_suffix(".py")
    escaped_name = code_file.name.replace("\\", "\\\\").replace('"', '\\"')  # It goes into a TOML string.
    return {
        study_file: study_text.replace("function.py", escaped_name),
        code_file: (_FOLDER / "function.txt").read_text(encoding="utf-8"),
    }


def _write_new_files(contents: dict[Path, str]) -> None:
    """Write the files, or none of them if one exists."""
    for path in contents:
        if path.exists():
            raise InputError("exists already, and was left as it is", file=str(path))
    for path, text in contents.items():
        try:
            path.write_text(text, encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", file=str(path)) from None
