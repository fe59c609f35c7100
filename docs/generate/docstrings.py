"""From a docstring in NumPy's style to Markdown."""

import inspect
import re
import textwrap
from collections.abc import Mapping

from docs.generate import markdown

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)

_ENTRY_SECTIONS = {"Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns", "See Also"}
"""The sections that list entries, each a line with an indented description under it."""


def as_markdown(docstring: str, replacements: Mapping[str, str] | None = None) -> str:
    """The docstring as Markdown. ``replacements`` has text to stand for some of its sections, by their headings."""
    opening, *sections = _HEADING.split(inspect.cleandoc(docstring))
    parts = [_paragraphs(opening)]
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if replacements and heading in replacements:
            parts.append(replacements[heading])
            continue
        parts.append(f"**{heading}**")
        parts.append(_entries(body, heading) if heading in _ENTRY_SECTIONS else _paragraphs(body))
    return "\n\n".join(parts)


def _paragraphs(text: str) -> str:
    return "\n\n".join(_paragraph(paragraph) for paragraph in re.split(r"\n{2,}", text.strip("\n")))


def _paragraph(text: str) -> str:
    """Prose, an example at the prompt, or an indented block such as an equation."""
    if text.lstrip().startswith(">>>"):
        return markdown.code_block(textwrap.dedent(text), "pycon")
    if text.startswith(" "):
        return markdown.code_block(textwrap.dedent(text), "text")
    lead, prompt, example = text.partition("\n>>>")
    if prompt:
        return f"{_paragraph(lead)}\n\n{_paragraph('>>>' + example)}"
    return re.sub(r"::$", ":", markdown.prose(text))


def _entries(body: str, heading: str) -> str:
    entries = re.split(r"\n(?=\S)", body.strip())
    return "\n".join(_entry(entry, heading) for entry in entries)


def _entry(entry: str, heading: str) -> str:
    """An item of a list, from ``name : type`` or a type alone, and the description under it."""
    first_line, _, description = entry.rstrip().partition("\n")
    name, _, type_name = first_line.partition(" : ")
    if heading == "See Also":  # Here what follows the name is no type, but the start of the description.
        description = f"{type_name}\n{textwrap.dedent(description)}".strip()
        type_name = ""
    item = f"- `{name}`"
    if type_name:
        item += f" ({markdown.single_backticks(type_name)})"
    if description:
        item += ": " + textwrap.indent(_paragraphs(textwrap.dedent(description)), "  ").lstrip()
    return item
