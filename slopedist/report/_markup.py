"""The parts of an HTML page that needs nothing else and runs no script. Every text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

_CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
h1, td, li { overflow-wrap: anywhere } h2 { border-bottom: 1px solid #ccc; margin-top: 2rem; break-after: avoid }
table { border-collapse: collapse; margin: .8rem 0 } tr, figure { break-inside: avoid }
th, td { text-align: left; vertical-align: top; padding: .15rem 1.2rem .15rem 0 } th { white-space: nowrap }
.result tr:first-child { font-size: 1.3em } .inputs { font-size: .87em } .inputs th { font-weight: normal; color: #555 }
.warnings { border-left: 4px solid #d55e00; background: #fdf1e8; padding: .6rem 1rem .6rem 2rem }
figure { display: inline-block; vertical-align: top; margin: .8rem 0; width: 49% } figure.wide { width: 100% }
img { max-width: 100% } figcaption, .note { color: #555; font-size: .87em } @page { margin: 18mm }
"""


def document(title: str, parts: Iterable[str]) -> str:
    """A whole page. ``parts`` are HTML already."""
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>",
        *parts,
        "</body></html>",
    ]
    return "\n".join(lines)


def paragraph(text: str) -> str:
    return _elements("p", [text])


def warning_list(warnings: Sequence[str]) -> str:
    return f'<ul class="warnings">{_elements("li", warnings)}</ul>' if warnings else ""


def labelled_table(rows: Iterable[tuple[str, str]], css_class: str) -> str:
    """A table with a heading at the start of each row."""
    return _table([_elements("th", [label]) + _elements("td", [text]) for label, text in rows], css_class)


def headed_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table with a heading over each column."""
    return _table([_elements("th", headings), *(_elements("td", row) for row in rows)], css_class="")


def _table(html_rows: Iterable[str], css_class: str) -> str:
    body = "".join(f"<tr>{row}</tr>" for row in html_rows)
    return f'<table class="{css_class}">{body}</table>'


def _elements(tag: str, texts: Iterable[str]) -> str:
    """Each text, escaped, in an element of its own."""
    return "".join(f"<{tag}>{escape(str(text))}</{tag}>" for text in texts)
