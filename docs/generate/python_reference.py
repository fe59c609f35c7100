"""The Python reference, from the docstring of each public name."""

import inspect
import re
from types import ModuleType
from typing import Any

import slopedist as sd
from docs.generate import markdown
from docs.generate.docstrings import as_markdown
from slopedist.study._table import Table

# With "fmt: off", ruff leaves the examples as the docstrings have them.
_OPENING = """\
# Python reference

<!-- Written by `make docs` from the docstrings. Change those, and not this page. -->
<!-- fmt: off -->

`help()` shows the same text. The examples run in a folder that holds `slope.toml`, as `slopedist init slope` writes it,
and `slope.zarr`, a small finished run of that study. `storm.toml` is `configs/infinite_storm.toml` with fewer samples.
`slopedist.__version__` is the version, as a string."""


def python_reference(study_page: str) -> str:
    """The whole page. A study's classes link to their tables of keys, which ``study_page`` holds."""
    parts = [_OPENING]
    for module in (sd, sd.analysis, sd.plot):
        members = _public_members(module)
        parts.append(f"## `{module.__name__}`")
        parts.append(as_markdown(module.__doc__ or ""))
        parts.append(_index(members))
        parts += [_entry(name, member, study_page) for name, member in members.items()]
    return "\n\n".join(parts) + "\n"


def _public_members(module: ModuleType) -> dict[str, Any]:
    """By their full names: the module's functions, then the study's classes, then any other classes."""
    members = {f"{module.__name__}.{name}": getattr(module, name) for name in sorted(module.__all__)}
    functions = {name: member for name, member in members.items() if inspect.isfunction(member)}
    classes = {name: member for name, member in members.items() if inspect.isclass(member)}
    tables = {name: member for name, member in classes.items() if issubclass(member, Table)}
    return functions | tables | classes


def _index(members: dict[str, Any]) -> str:
    anchors = _anchors(members)
    rows = []
    for name, member in members.items():
        summary = inspect.cleandoc(member.__doc__).split("\n\n")[0]
        rows.append([f"[`{member.__name__}`](#{anchors[name]})", markdown.prose(summary)])
    return markdown.table(["Name", "Summary"], rows)


def _anchors(members: dict[str, Any]) -> dict[str, str]:
    """The anchor of each member's heading. GitHub numbers one that differs only in case, as Check does from check."""
    anchors = {}
    taken: list[str] = []
    for name in members:
        anchor = markdown.anchor(name)
        anchors[name] = f"{anchor}-{taken.count(anchor)}" if anchor in taken else anchor
        taken.append(anchor)
    return anchors


def _entry(name: str, member: Any, study_page: str) -> str:
    heading = f"### `{name}`"
    if inspect.isfunction(member):
        call = markdown.code_block(f"{name}{_bare_signature(member)}", "text")
        return "\n\n".join([heading, call, as_markdown(member.__doc__ or "")])
    replacements = {}
    if issubclass(member, Table):
        link = _link_to_keys(member, study_page)
        replacements["Parameters"] = f"Its arguments are the keywords in [its table of keys]({link})."
    return "\n\n".join([heading, as_markdown(member.__doc__, replacements)])


def _bare_signature(function: Any) -> inspect.Signature:
    """Without annotations, since the docstring gives the types in plainer words."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])


def _link_to_keys(table: type[Table], study_page: str) -> str:
    heading = re.search(rf"^#+ (.*\(`{table.__name__}`\))$", study_page, re.MULTILINE)
    if not heading:
        raise LookupError(f"study-file.md needs a heading that ends in (`{table.__name__}`)")
    return f"study-file.md#{markdown.anchor(heading[1])}"
