"""The layout of a result in the terminal."""

from collections.abc import Sequence

_LABEL_WIDTH = 24  # characters


def page_text(title: str, rows: Sequence[tuple[str, str]], warnings: Sequence[str]) -> str:
    """A title, rows of a label and its text, and warnings."""
    lines = [title]
    lines += [f"  {label:<{_LABEL_WIDTH}}{text}" for label, text in rows]
    lines += [f"Warning: {warning}" for warning in warnings]
    return "\n".join(map(printable, lines))


def printable(line: str) -> str:
    """A name from a file must not move the cursor, or start a line of its own."""
    return "".join(character if character.isprintable() else " " for character in line)
