"""A study's readings as arrays, and what each source of them must be able to tell the user."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from slopedist._errors import InputError
from slopedist._properties import PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.site._ground import Ground

SPOT_DECIMALS = 6
"""Readings whose coordinates agree to so many decimals are at one spot."""


class Measurements(NamedTuple):
    """One entry for each reading, in the study's units, as a store keeps them.

    A reading has either ``y`` or ``depth``, and NaN for the other.
    """

    row: Array  # its number in the file
    x: Array  # NaN in an infinite slope
    y: Array  # its level
    depth: Array  # under the ground
    property: Array  # its place in PROPERTIES
    value: Array
    sounding: Array  # a number for each sounding or borehole
    off_line: Array  # its signed distance from the section
    from_cone: Array  # whether it was derived from a cone's resistance; a cohesion then is so by the cone factor

    @classmethod
    def joined(cls, parts: Sequence["Measurements"]) -> "Measurements":
        """Their readings, one after the other. There may be no parts."""
        kinds = {"row": int, "property": int, "sounding": int, "from_cone": bool}
        empty: list[Array] = [np.zeros(0, kinds.get(name, float)) for name in cls._fields]
        return cls(*(np.concatenate(columns) for columns in zip(empty, *parts, strict=True)))

    def take(self, entries: Array | slice) -> "Measurements":
        return Measurements(*(column[entries] for column in self))


def is_by_cone_factor(table: Measurements) -> Array:
    """Whether each reading is in inverse proportion to the cone factor."""
    return np.asarray(table.from_cone & (table.property == PROPERTY_NUMBERS["cohesion"]))


def with_level_and_depth(table: Measurements, ground: Ground) -> Measurements:
    """Each reading is given one of the two, and the ground gives the other."""
    ground_level = ground.level(table.x)
    return table._replace(
        y=np.where(np.isnan(table.y), ground_level - table.depth, table.y),
        depth=np.where(np.isnan(table.depth), ground_level - table.y, table.depth),
    )


def is_mostly_by_cone_factor(table: Measurements) -> bool:
    """Whether such readings are over half of those of cohesion, so that its statistics scale with the factor too."""
    return bool(2 * is_by_cone_factor(table).sum() > np.sum(table.property == PROPERTY_NUMBERS["cohesion"]))


class Unusable(NamedTuple):
    """A reading that would condition a field, but is left out. These sort by their row."""

    row: int
    cause: str
    is_extreme: bool = False  # too high or too low to be given a value, so that leaving it out biases the rest
    entry: int = -1  # its index in the measurements, if it got that far


class Outcome(NamedTuple):
    """What became of the measurements of one source, which only their user knows."""

    is_used: Array  # for each of them
    refused: Sequence[Unusable]  # those that a layer's distribution cannot take; their entries count from the first


class Source(Protocol):
    """One table, or all the soundings."""

    @property
    def file(self) -> str:
        """For a message."""
        ...

    @property
    def measurements(self) -> Measurements:
        """Its readings. The numbers of their soundings are not yet set."""
        ...

    @property
    def sounding_names(self) -> list[str]:
        """For each reading."""
        ...

    def require_usable(self, outcome: Outcome) -> None:
        """Refuse readings that are more unusable than not, since their units, datum or columns are likely wrong."""
        ...

    def why_none_is_used(self) -> InputError: ...

    def warnings(self, outcome: Outcome) -> list[str]:
        """What was assumed in reading, and what was left out."""
        ...

    def facts(self, outcome: Outcome) -> dict[str, Any]:
        """Plain data for a result: ``file``, the counts ``readings`` and ``left_out``, and lists."""
        ...
