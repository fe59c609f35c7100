"""Small pieces of Markdown."""

import re
from collections.abc import Iterable, Sequence

_PAGE = re.compile(r"`?\bdocs/(?P<target>(?P<page>[\w-]+)\.md(?:#[\w-]+)?)`?")


def single_backticks(text: str) -> str:
    """Docstrings mark code with two backticks, and Markdown with one."""
    return text.replace("``", "`")


def prose(text: str) -> str:
    """The text of a docstring, with each page of the manual that it names as a link."""
    return _PAGE.sub(_link, single_backticks(text))


def _link(page: re.Match[str]) -> str:
    return f"[{page['page'].replace('-', ' ')}]({page['target']})"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = "|" + "---|" * len(headings)
    return "\n".join([_row(headings), rule, *map(_row, rows)])


def _row(cells: Sequence[str]) -> str:
    escaped = [cell.replace("|", r"\|") for cell in cells]
    return " ".join(f"| {' | '.join(escaped)} |".split())


def code_block(code: str, language: str) -> str:
    return f"```{language}\n{code}\n```"


def anchor(heading: str) -> str:
    """The name by which GitHub links to a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
