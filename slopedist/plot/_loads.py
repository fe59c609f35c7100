"""Drawing what acts on a section: its loads, its shaking, and the supports that hold it."""

import numpy as np
from matplotlib.axes import Axes

from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.assembly._actions import mean_of
from slopedist.geometry._profile import Profile
from slopedist.study._loads import LineLoad, Surcharge, pressures_of
from slopedist.study._section import Section
from slopedist.study._uncertainty import Uncertain

_LOAD_ARROWS = 6  # on each surcharge
_ARROW_LENGTH = 0.12  # as a share of the section's height
_LINE_LOAD_LENGTH = 2.2  # in lengths of an arrow, so that its label clears that of a surcharge
_LABEL_HEIGHT = 0.7  # the room over an arrow for its label, in the same lengths

_STEEL = "#332288"
_CONCRETE = "#555555"


def draw_loads(ax: Axes, model: Section, profile: Profile, units: str) -> None:
    for surcharge in model.surcharges:
        _draw_surcharge(ax, surcharge, model, profile, units)
    for load in model.line_loads:
        _draw_line_load(ax, load, profile, units)


def label_shaking(ax: Axes, model: Section) -> None:
    """It shows only in the legend."""
    if model.kh or model.kv:
        ax.plot([], [], " ", label=f"kh = {_in_words('kh', model.kh)}, kv = {_in_words('kv', model.kv)}")


def draw_supports(ax: Axes, model: Section) -> None:
    """A free length is drawn thinner than a bonded one, and a head that holds as a square."""
    for number, bar in enumerate(model.reinforcement):
        head, tip = np.array([bar.head, bar.tip])
        bond_start = head + (tip - head) * (bar.free_length or 0) / np.hypot(*(tip - head))
        ax.plot(*np.transpose([head, bond_start]), color=_STEEL, lw=0.6)
        ax.plot(*np.transpose([bond_start, tip]), color=_STEEL, lw=1.6, label=None if number else "reinforcement")
        if bar.head_capacity != 0:
            ax.plot(*head, color=_STEEL, marker="s", ms=3)
    for number, pile in enumerate(model.piles):
        ends = np.transpose([pile.top, pile.tip])
        ax.plot(*ends, color=_CONCRETE, lw=4, solid_capstyle="butt", label=None if number else "piles")


def _in_words(key: str, value: float | Uncertain) -> str:
    return f"about {mean_of(key, value):.3g}" if isinstance(value, Uncertain) else f"{value:g}"


def _draw_surcharge(ax: Axes, load: Surcharge, model: Section, profile: Profile, units: str) -> None:
    ground_x, ground_y = np.transpose(model.ground)
    x = np.linspace(max(min(load.x), ground_x[0]), min(max(load.x), ground_x[-1]), _LOAD_ARROWS)
    given = pressures_of(load)
    means = [mean_of(key, value) for key, value in given.items()]
    start, end = load.x
    pressure = means[0] + (means[-1] - means[0]) * (x - start) / (end - start)
    shares = pressure / max(means) if max(means) else np.ones(len(x))
    tips = np.column_stack([x, np.interp(x, ground_x, ground_y)])
    label = " to ".join(_in_words(key, value) for key, value in given.items())
    _draw_arrows(ax, tips, shares, load.angle, f"{label} {UNITS[units]['stress']}", profile)


def _draw_line_load(ax: Axes, load: LineLoad, profile: Profile, units: str) -> None:
    left, bottom = profile.origin
    level = max(profile.heights(np.array([load.x - left]), side).levels[0, 0] for side in ("left", "right"))
    label = f"{_in_words('force', load.force)} {UNITS[units]['force_per_length']}"
    _draw_arrows(ax, np.array([[load.x, level + bottom]]), np.array([_LINE_LOAD_LENGTH]), load.angle, label, profile)


def _draw_arrows(ax: Axes, tips: Array, shares: Array, angle: float | None, label: str, profile: Profile) -> None:
    """``shares`` are their lengths, as multiples of the usual one."""
    length = _ARROW_LENGTH * profile.height
    radians = np.radians(angle or 0)
    tails = tips + np.outer(length * shares, [-np.sin(radians), np.cos(radians)])
    for tip, tail in zip(tips[shares > 0], tails[shares > 0], strict=True):
        ax.annotate("", xy=tuple(tip), xytext=tuple(tail), arrowprops={"arrowstyle": "->", "lw": 0.8, "shrinkB": 0})
    top = tails[:, 1].max()
    ax.text(tails[:, 0].mean(), top, label, ha="center", va="bottom", size="small")
    ax.update_datalim([(tips[0, 0], top + _LABEL_HEIGHT * length)])
