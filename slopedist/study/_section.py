"""The study's table for a two-dimensional section."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from slopedist._errors import InputError
from slopedist._units import WATER_UNIT_WEIGHT
from slopedist.study._flow_rules import require_section_flow
from slopedist.study._keys import LENGTH, STRESS, UNIT_WEIGHT, describe
from slopedist.study._layer import Layers, require_layer_boundaries
from slopedist.study._lines import LevelOrLine, Line, Response, level_at
from slopedist.study._loads import LineLoad, Surcharge, TensionCrack, pressures_of
from slopedist.study._pore_pressures import PorePressures
from slopedist.study._rain import DurationKey, RainKey, SuctionKey, TimesKey
from slopedist.study._reinforcement import Pile, Reinforcement
from slopedist.study._seepage import Seepage, levels_of
from slopedist.study._table import Table
from slopedist.study._uncertainty import OrUncertain, require_action, value_tag
from slopedist.study._values import AnySpelling, Number, Positive

FLAT_GROUND = 1e-9  # The ground is flat if its relief is at most this share of its width.

_MOST_SUPPORTS = 500  # of either kind
_BASE_ROUND_OFF = 1e-4  # of the section's height: by so much a base that is drawn along the ground may pass over it

# The keys that a section shares with other models.
WaterUnitWeight = Annotated[
    Positive | None,
    describe("The unit weight of water.", unit=UNIT_WEIGHT, default_rule="{si} or {us}".format(**WATER_UNIT_WEIGHT)),
]
DESCRIBE_KH = describe("The horizontal seismic coefficient, as a fraction of g. It acts out of the slope.")
DESCRIBE_KV = describe("The vertical seismic coefficient, as a fraction of g. It acts upwards.")
Kh = Annotated[Number, Field(ge=0, le=2)]
Kv = Annotated[Number, Field(gt=-1, lt=1)]


class Section(Table):
    """A slope in plane strain: its ground, layers, water, loads and reinforcement.

    x runs to the right and y up. The slope may face either way, or both.

    Examples
    --------
    A slope 10 m high at 45°, dry and then with a water table:

    >>> import slopedist as sd
    >>> ground = [(0, 15), (10, 15), (20, 5), (30, 5)]
    >>> soil = sd.Layer(unit_weight=20, cohesion=10, friction_angle=30)
    >>> dry = sd.Section(ground=ground, base=0, layers=[soil])
    >>> round(sd.check(sd.Study(model=dry)).fs, 1)
    1.2
    >>> wet = sd.Section(ground=ground, base=0, layers=[soil], water_table=[(0, 13), (12, 12), (20, 5), (30, 5)])
    >>> round(sd.check(sd.Study(model=wet)).fs, 1)
    0.8
    """

    kind: Annotated[Literal["section"], AnySpelling, describe("The kind of model.")] = "section"
    ground: Annotated[
        Line,
        describe(
            "Points ``[x, y]`` in either order. Vertical steps are allowed, overhangs are not. "
            "Level ground needs a load.",
            unit=LENGTH,
        ),
    ]
    base: Annotated[LevelOrLine, describe("Firm ground, which no surface cuts: a level or a line.", unit=LENGTH)]
    layers: Annotated[Layers, describe("The soils, top down.")]
    water_table: Annotated[
        LevelOrLine | None,
        describe("The piezometric line, or a level. Above the ground it is a pond.", unit=LENGTH),
    ] = None
    water_table_shift: Annotated[
        Annotated[Annotated[Number, Tag("<number>")] | OrUncertain, Discriminator(value_tag)] | None,
        describe(
            "Raises the water table, with its ponds and the layers' own lines. With seepage it raises the highest "
            "level, and in a drawdown the water before it.",
            unit=LENGTH,
            default=0,
        ),
    ] = None
    water_table_response: Annotated[
        Response | None,
        describe(
            "The share of that shift by which the water table rises: one number, or points ``[x, share]``. In a dike "
            "it falls from 1 at the river to 0 behind.",
            default=1,
        ),
    ] = None
    phreatic: Annotated[
        StrictBool | None,
        describe(
            "Whether the water tables are free surfaces of seepage. The head under one is then multiplied by the "
            "squared cosine of its slope.",
            default=False,
        ),
    ] = None
    pore_pressures: Annotated[
        PorePressures | None,
        describe(
            "Points ``[x, y, pressure]``, or a CSV or Excel file with those three columns, between which pore "
            "pressure is interpolated. ``water_table`` then gives only ponds and saturation.",
            unit=f"{LENGTH}, and {STRESS}",
        ),
    ] = None
    seepage: Annotated[
        Seepage | None,
        describe("The water levels and drains from which the pore pressure is worked out, in place of a water table."),
    ] = None
    rain: RainKey = None
    duration: DurationKey = None
    times: TimesKey = None
    suction: SuctionKey = None
    drawdown_to: Annotated[
        LevelOrLine | None,
        describe(
            "The water table after a rapid drawdown, or with seepage the level to which the highest falls. FS is then "
            "by the three stages of Duncan, Wright and Wong. Not for finite elements.",
            unit=LENGTH,
        ),
    ] = None
    water_unit_weight: WaterUnitWeight = None
    kh: Annotated[Annotated[Kh, Tag("<number>")] | OrUncertain, Discriminator(value_tag), DESCRIBE_KH] = 0.0
    kv: Annotated[Annotated[Kv, Tag("<number>")] | OrUncertain, Discriminator(value_tag), DESCRIBE_KV] = 0.0
    surcharges: Annotated[tuple[Surcharge, ...], describe("A list of the pressures on the ground.")] = ()
    line_loads: Annotated[tuple[LineLoad, ...], describe("A list of the forces on the ground.")] = ()
    reinforcement: Annotated[
        tuple[Reinforcement, ...],
        Field(max_length=_MOST_SUPPORTS),
        describe("A list of the sheets, nails and anchors."),
    ] = ()
    piles: Annotated[
        tuple[Pile, ...],
        Field(max_length=_MOST_SUPPORTS),
        describe("A list of the rows of piles. Not for finite elements."),
    ] = ()
    tension_crack: Annotated[
        TensionCrack | None,
        describe(
            "A crack at the head of each surface. Finite elements take a dry one, as no tension down to its depth."
        ),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_ground()
        self._check_base()
        require_layer_boundaries(self.layers)
        self._check_loads()
        require_section_flow(self)
        self._check_water()
        crest = max(y for _, y in self.ground)
        if self.tension_crack and self.tension_crack.depth >= crest - lowest_base(self):
            raise InputError("reaches the base everywhere", "tension_crack.depth")
        return self

    def _check_ground(self) -> None:
        x, y = np.transpose(self.ground)
        is_flat = np.ptp(y) <= FLAT_GROUND * np.ptp(x)
        has_surcharge = any(any(pressures_of(load).values()) for load in self.surcharges)
        has_line_load = any(load.force for load in self.line_loads)
        if is_flat and not (has_surcharge or has_line_load):
            raise InputError("the ground is flat and has no surcharge, so there is nothing to fail", "ground")

    def _check_base(self) -> None:
        ground_x, ground_y = np.transpose(self.ground)
        if isinstance(self.base, float):
            if self.base > ground_y.min():
                raise InputError(f"must be at or under the lowest ground, {ground_y.min():g}", "base")
            if self.base == ground_y.max():
                raise InputError("leaves no soil under the ground", "base")
            return

        for (start, _), (end, _) in pairwise(self.base):
            if start == end:
                raise InputError(f"has a vertical step at x = {start:.10g}; give it a slope", "base")
        base_x, _ = np.transpose(base_line(self))
        x = np.append(ground_x, base_x)
        cover = np.append(ground_y, level_at(self.ground, base_x)) - level_at(self.base, x)
        slack = _BASE_ROUND_OFF * (ground_y.max() - lowest_base(self))
        if cover.min() < -slack:
            cause = f"is {-cover.min():.3g} over the ground at x = {x[cover.argmin()]:.10g}; at an outcrop, follow it"
            raise InputError(cause, "base")
        if cover.max() <= slack:
            raise InputError("leaves no soil under the ground", "base")

    def _check_loads(self) -> None:
        left = self.ground[0][0]
        right = self.ground[-1][0]
        require_action("kh", self.kh)
        require_action("kv", self.kv)
        for number, surcharge in enumerate(self.surcharges):
            if min(max(surcharge.x), right) <= max(min(surcharge.x), left):
                raise InputError("covers no part of the ground", f"surcharges.{number}.x")
        for number, load in enumerate(self.line_loads):
            if not left <= load.x <= right:
                cause = f"lies outside the section, which runs from {left:.10g} to {right:.10g}"
                raise InputError(cause, f"line_loads.{number}.x")

    def _check_water(self) -> None:
        require_action("water_table_shift", self.water_table_shift)
        has_line = self.water_table is not None or any(layer.water_table is not None for layer in self.layers)
        if self.water_table_shift and not (has_line or levels_of(self.seepage)):
            raise InputError("needs a water_table", "water_table_shift")
        if self.phreatic and not has_line:
            raise InputError("needs a water_table", "phreatic")
        if self.water_table_response is not None and self.water_table is None:
            raise InputError("needs a water_table", "water_table_response")
        if self.pore_pressures is None:
            return
        if self.water_table_shift:
            raise InputError("cannot change a table of pore_pressures; give lines instead", "water_table_shift")
        if self.phreatic and all(layer.water_table is None for layer in self.layers):
            raise InputError("does not apply to a table of pore_pressures", "phreatic")
        for number, layer in enumerate(self.layers):
            if layer.saturated_unit_weight is not None and self.water_table is None and layer.water_table is None:
                cause = "needs a water_table beside the pore_pressures, to show where the soil is saturated"
                raise InputError(cause, f"layers.{number}.saturated_unit_weight")


def base_line(section: Section) -> list[tuple[float, float]]:
    """The corners of the firm base, from one side of the section to the other."""
    left = section.ground[0][0]
    right = section.ground[-1][0]
    inner = [] if isinstance(section.base, float) else [x for x, _ in section.base if left < x < right]
    x = np.array([left, *inner, right])
    return list(zip(x.tolist(), level_at(section.base, x).tolist(), strict=True))


def lowest_base(section: Section) -> float:
    """The lowest level of the firm base within the section."""
    return min(y for _, y in base_line(section))
