"""The drawing of a study's slope, which needs no run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.driver._check import Check
from slopedist.plot._outline import draw_section, frame_true_aspect
from slopedist.plot._slips import draw_slip_line, slip_lines
from slopedist.plot._style import BLUE, LIGHT_GREY, axes_or_new
from slopedist.plot._water import draw_pore_pressures
from slopedist.site._pore_pressures import pore_pressure_points
from slopedist.study._other_models import Infinite, Planar
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain, mean_at

_SHOWN_LENGTH = 2  # The width of the piece of an infinite slope that is drawn, in depths of its soil.
_SHOWN_DEPTH = 1.1  # How far that piece reaches under its lower end, in depths of its soil.


def section(study: Study, check: Check | None = None, ax: Axes | None = None) -> Axes:
    """Draw the slope with its layers, water, loads and supports, at true aspect.

    An infinite slope is drawn as a short piece of it, and a planar rock slide at its mean values.

    Parameters
    ----------
    study : Study
        A study of a section, an infinite slope or a planar slide.
    check : Check, optional
        The result of `slopedist.check` for this study. Its critical surface is drawn, and labelled with its FS.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, in m or ft.

    Raises
    ------
    InputError
        If the model is a function, or its file of pore pressures cannot be read.

    Examples
    --------
    >>> import slopedist as sd
    >>> study = sd.load_study("slope.toml")
    >>> ax = sd.plot.section(study, sd.check(study))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['silty sand', 'firm clay', 'water', 'FS = 1...']
    >>> ax.figure.savefig("section.png")
    """
    model = study.model
    surface = check.surface if check else None
    if not isinstance(model, Section | Infinite | Planar):
        raise InputError("a function has no section to draw")
    ax = axes_or_new(ax)
    line: Array | None
    if isinstance(model, Planar):
        line = _draw_rock_slope(ax, model, study.units)
    elif isinstance(model, Infinite):
        draw_section(ax, _as_section(model), study.units, filled=True)
        line = _parallel_line(model, surface["depth"]) if surface else None
    else:
        draw_section(ax, model, study.units, filled=True)
        if model.pore_pressures is not None:
            draw_pore_pressures(ax, model, pore_pressure_points(study), study.units)
        line = _critical_line(model, surface) if surface else None
    if line is not None:
        draw_slip_line(ax, line, label=f"FS = {check.fs:.3f}" if check else "joint")
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    return ax


def _critical_line(model: Section, surface: Mapping[str, Any]) -> Array:
    one_sample = {name: np.array([value]) for name, value in surface.items()}
    return slip_lines(model, one_sample)[0]


def _parallel_line(slope: Infinite, depth: Any) -> Array:
    """The ends of a line at this depth under the piece of an infinite slope that is drawn."""
    width = _SHOWN_LENGTH * slope.depth
    ground = np.array([[0, 0], [width, -width * np.tan(np.radians(slope.angle))]])
    return ground - [0, depth]


def _as_section(slope: Infinite) -> Section:
    """A piece of an infinite slope, with the firm ground as one more layer."""

    def line_at(depth: Any) -> Any:
        if depth is None:
            return None
        return tuple(tuple(point) for point in _parallel_line(slope, depth))

    layers = [layer.model_copy(update={"top": line_at(layer.top)}) for layer in slope.layers]
    firm_base = layers[0].model_copy(update={"name": "firm base", "top": line_at(slope.depth)})
    ground = line_at(0)
    _, lowest_ground = ground[-1]
    return Section(
        ground=ground,
        base=lowest_ground - _SHOWN_DEPTH * slope.depth,
        layers=(*layers, firm_base),
        water_table=line_at(slope.water_table),
        kh=slope.kh,
    )


def _draw_rock_slope(ax: Axes, slope: Planar, units: str) -> Array:
    """Draw the rock, with its toe at the origin, and return the line of the joint and the tension crack."""
    height = _mean(slope.height)
    crest_x = height / np.tan(np.radians(_mean(slope.face_angle)))
    crack_bottom = height - _mean(slope.crack_depth)
    crack_x = crack_bottom / np.tan(np.radians(_mean(slope.joint_dip)))
    crack_top = min(height, crack_x * height / crest_x)  # The crack may come out in the face.

    # Some rock is shown before the toe, behind the crack and under both.
    margin = height / 3
    left = -margin
    right = max(crack_x, crest_x) + margin
    bottom = -height / 8
    rock = [(left, 0), (0, 0), (crest_x, height), (right, height), (right, bottom), (left, bottom)]
    ax.fill(*np.transpose(rock), facecolor=LIGHT_GREY, edgecolor="black", label="rock")

    water_depth = _mean(slope.crack_water_depth)
    if water_depth:
        water_top = min(crack_bottom + water_depth, crack_top)
        ax.plot([crack_x, crack_x], [crack_bottom, water_top], color=BLUE, lw=9, solid_capstyle="butt", label="water")
    frame_true_aspect(ax, units)
    return np.array([(0, 0), (crack_x, crack_bottom), (crack_x, crack_top)])


def _mean(value: float | Uncertain) -> np.float64:
    return mean_at(value, np.zeros(1))[0]
