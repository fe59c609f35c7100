"""Commented studies to start from."""

from pathlib import Path

from slopedist._errors import InputError
from slopedist.study._table import nearest

_FOLDER = Path(__file__).with_name("examples")


def write_example(name: str, kind: str | None) -> list[Path]:
    """Write NAME.toml, and NAME.py for a function. A name that is a kind of model chooses that kind."""
    study, kinds = Path(name.removesuffix(".toml") + ".toml"), sorted(path.stem for path in _FOLDER.glob("*.toml"))
    kind = kind or (study.stem if study.stem in kinds else "section")
    if kind not in kinds:
        raise InputError(f"{kind!r} is not known; {nearest(kind, kinds)}", "--kind")
    code = study.with_suffix(".py")
    text = (_FOLDER / f"{kind}.toml").read_text(encoding="utf-8")
    files = {study: text.replace("function.py", code.name.replace("\\", "\\\\").replace('"', '\\"'))}
    if kind == "function":
        files[code] = (_FOLDER / "function.txt").read_text(encoding="utf-8")
    for path in files:
        if path.exists():
            raise InputError("exists already, and was left as it is", file=str(path))
    for path, content in files.items():
        try:
            path.write_text(content, encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", file=str(path)) from None
    return list(files)
