"""Figures as the content of image files. They do without pyplot, and so need no display."""

import base64
import io
import warnings
from collections.abc import Callable
from html import escape
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

IMAGE_SUFFIXES = (".png", ".svg", ".pdf")

_WIDE_INCHES = (8.5, 3.6)  # A wide figure spans the page.
_NARROW_INCHES = (4.6, 3.4)  # Two narrow ones stand side by side.
_DOTS_PER_INCH = 120  # sharpness against the size of the file

Draw = Callable[..., Axes]
"""Draws on the axes that it gets as ``ax``. It raises InputError if there is no such figure."""


def render(draw: Draw, file_format: str, *, wide: bool) -> bytes:
    """A figure of one panel."""
    inches = _WIDE_INCHES if wide else _NARROW_INCHES
    return _saved(lambda figure: draw(ax=figure.add_subplot()), file_format, inches, bbox_inches="tight")


def render_panels(draw: Callable[[Figure], object], file_format: str, inches: tuple[float, float]) -> bytes:
    """A figure whose panels ``draw`` makes and lays out itself."""
    return _saved(draw, file_format, inches)


def html_figure(png: bytes, caption: str, *, wide: bool) -> str:
    """A figure with its image embedded."""
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    css_class = "wide" if wide else ""
    return f'<figure class="{css_class}">{image}<figcaption>{escape(caption)}</figcaption></figure>'


def _saved(draw: Callable[[Figure], object], file_format: str, inches: tuple[float, float], **options: Any) -> bytes:
    figure = Figure(inches, dpi=_DOTS_PER_INCH)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name may be in a script that the font lacks.
        draw(figure)
        figure.savefig(image, format=file_format, **options)
    return image.getvalue()
