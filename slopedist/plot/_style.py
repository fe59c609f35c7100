"""What all figures share: colours, axes and labels."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from slopedist._text import printable

# These three colours are Okabe and Ito's.
BLUE = "#0072B2"
RED = "#D55E00"
GREY = "#777777"

LIGHT_GREY = "#DDDDDD"
SOIL_COLOURS = ("#EEDD88", "#BBCC33", LIGHT_GREY, "#FFAABB", "#44BB99", "#EE8866", "#AAAA00")  # Tol's light ones

_LONGEST_LABEL = 60  # characters of a user's text


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # A report draws on figures of its own, and does without pyplot.

    _, new = plt.subplots(layout="constrained")
    return new


def plain(text: str) -> str:
    """A user's text as a label. Matplotlib reads $ as mathematics, and hides a legend's entry that starts with _."""
    return printable(text).replace("$", r"\$").lstrip("_")[:_LONGEST_LABEL]


def label_of(attrs: Mapping[Any, Any]) -> str:
    """A stored variable's long name, with its unit if it has one."""
    unit = attrs["units"]
    name = plain(attrs["long_name"])
    if unit in ("1", "unknown"):
        return name
    bracketed = f"({unit})".replace("2)", "\N{SUPERSCRIPT TWO})").replace("3)", "\N{SUPERSCRIPT THREE})")
    return f"{name} {bracketed}"
