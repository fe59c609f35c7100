"""The study's table for rain, and the keys of flow in time that a section shares with an infinite slope."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from slopedist._errors import InputError
from slopedist.study._keys import HOURS, RAIN, STRESS, describe
from slopedist.study._table import Table
from slopedist.study._uncertainty import Amount, require_action
from slopedist.study._values import AcceptsArray, NotNegative, Positive, Whole, is_sequence

MOST_RAIN_READINGS = 200_000
MOST_TIMES = 400
USUAL_TIMES = 48


def _as_text(value: Any) -> Any:
    """TOML reads a date without quotes as one."""
    return str(value) if isinstance(value, Path | date) else value


def _depths_tag(value: Any) -> str:
    return "<list>" if is_sequence(value) else "<name>"


_Text = Annotated[str, BeforeValidator(_as_text)]
_Depths = Annotated[
    Annotated[_Text, Tag("<name>")]
    | Annotated[
        tuple[NotNegative, ...], Field(min_length=1, max_length=MOST_RAIN_READINGS), AcceptsArray, Tag("<list>")
    ],
    Discriminator(_depths_tag),
]


class Rain(Table):
    """A storm, and the weather before it. A list of depths, or the name of a file, can stand for the whole table.

    Depths are on a level area, as a gauge measures them. What the ground cannot absorb runs off.

    Examples
    --------
    A day of rain at 15 mm an hour fills a thin soil over rock:

    >>> import slopedist as sd
    >>> retention = sd.Retention(alpha=3.6, n=1.56, saturated_water_content=0.43, residual_water_content=0.078)
    >>> loam = sd.Layer(unit_weight=19, cohesion=3, friction_angle=33, conductivity=5e-6, retention=retention)
    >>> for depth in (0, 360):
    ...     rain = sd.Rain(depths=[depth], interval=24, initial_suction=10)
    ...     print(round(sd.check(sd.Study(model=sd.Infinite(angle=30, depth=1.5, layers=[loam], rain=rain))).fs, 1))
    1.4
    0.8
    """

    depths: Annotated[
        _Depths | None,
        describe(
            "The rain in each interval: a list, or a CSV or Excel file from a gauge. It is required, unless the rain "
            "is only ``steady``.",
            unit=RAIN,
        ),
    ] = None
    interval: Annotated[
        Positive | None,
        describe("The length of each interval of a list. A file has its own times.", unit=HOURS, default=1),
    ] = None
    start: Annotated[
        _Text | None,
        describe("The time in a file at which the storm starts, as in 2024-11-03 06:00.", default_rule="its first"),
    ] = None
    end: Annotated[_Text | None, describe("The time at which it ends.", default_rule="its last")] = None
    factor: Annotated[Amount, describe("Multiplies the depths. It may be uncertain.")] = 1.0
    steady: Annotated[
        NotNegative,
        describe("Rain that has always fallen, which sets the state at the start.", unit=f"{RAIN}, an hour"),
    ] = 0.0
    initial_suction: Annotated[
        NotNegative | None,
        describe(
            "No suction at the start is higher than this. Where there is no water level and no steady rain, it is "
            "required, and holds everywhere.",
            unit=STRESS,
            default_rule="no limit",
        ),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_action("factor", self.factor)
        if self.depths is None and not self.steady:
            raise InputError("this key is required, unless there is steady rain", "depths")
        needs = {"interval": tuple, "start": str, "end": str}
        for key, kind in needs.items():
            if getattr(self, key) is not None and not isinstance(self.depths, kind):
                raise InputError(f"applies only where depths is {'a list' if kind is tuple else 'a file'}", key)
        for key in self.model_dump(include={"factor", "initial_suction"}, exclude_defaults=True):
            if self.depths is None:
                raise InputError("applies only to a storm; give depths", key)
        return self


def _as_table(rain: Any) -> Any:
    return rain if isinstance(rain, Mapping | Rain) else {"depths": rain}


RainKey = Annotated[
    Annotated[Rain, BeforeValidator(_as_table, json_schema_input_type=Rain | str | tuple[NotNegative, ...])] | None,
    describe("Rain on the ground: a table, a list of hourly depths, or a gauge's file. FS is the lowest over time."),
]
DurationKey = Annotated[
    Positive | None,
    describe(
        "For how long flow in time is followed. Pore pressure can go on rising after the rain.",
        unit=HOURS,
        default_rule="until the rain and the water levels end",
    ),
]
TimesKey = Annotated[
    Annotated[Whole, Field(ge=1, le=MOST_TIMES)] | None,
    describe(
        "FS is found at the start, after each of so many equal parts of that time, and at the ends of the heaviest "
        "bursts of rain.",
        default=USUAL_TIMES,
    ),
]
SuctionKey = Annotated[
    StrictBool | None,
    describe("Whether suction adds to the effective stress, times the effective saturation.", default=False),
]
