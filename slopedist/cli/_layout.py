"""The layout of a result in the terminal."""

from collections.abc import Sequence

from slopedist._text import printable

_LABEL_WIDTH = 24  # characters


def page_text(title: str, rows: Sequence[tuple[str, str]], warnings: Sequence[str]) -> str:
    """A title, rows of a label and its text, and warnings."""
    lines = [title]
    lines += [f"  {label:<{_LABEL_WIDTH}}{text}" for label, text in rows]
    lines += [f"Warning: {warning}" for warning in warnings]
    return "\n".join(map(printable, lines))
