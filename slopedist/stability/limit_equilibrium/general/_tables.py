"""What a general slope's slices hold besides the table of a plain one. Signs are those of geometry/_slices.py.

A load changes a simplified method's equation by its NORMAL and DRIVING terms. A rigorous method also needs its
VERTICAL and HORIZONTAL forces and its MOMENT. A table that a slope has no use for has no rows.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slopedist.geometry._slices import SliceArrays, Slices
from slopedist.geometry._slope import Slope, Strengths, Variation
from slopedist.geometry._supports import Supports
from slopedist.kernels._arrays import Booleans1D, Indices2D, Integers1D, Integers2D, Reals1D, Reals2D, Singles2D
from slopedist.stability.limit_equilibrium._equations import FIRST_RIGOROUS
from slopedist.stability.strength._kinds import ANISOTROPIC, CURVED, MOHR_COULOMB, SHANSEP

# The table of shaking has a row for each slice. Gravity is 1 - kv, and shaking is kh; each is taken as 1 here.
SHAKEN_WEIGHT = 0
NORMAL_BY_GRAVITY = 1
NORMAL_BY_SHAKING = 2
DRIVING_BY_GRAVITY = 3
DRIVING_BY_SHAKING = 4
MOMENT_BY_GRAVITY = 5
MOMENT_BY_SHAKING = 6
BY_RISE = 7  # as SEISMIC_MOMENT
SHAKING_COLUMNS = 8

# So has the table of water. Uplift is the vertical force of the pore water.
SOIL_WEIGHT = 0
WIDTH = 1
MEAN_POND = 2  # its weight
MEAN_UPLIFT_BY_RU = 3  # of these two, that which does not govern is zero
MEAN_UPLIFT_BY_WATER = 4
HEAD = 5  # as in WaterAtPoints
RESPONSE = 6
LINE_SLOPE = 7
RESPONSE_SLOPE = 8
NORMAL_BY_UPLIFT = 9
DRIVING_BY_UPLIFT = 10
WATER_COLUMNS = 11

# A term is a load on one slice, at a size of 1. Its kind says what its size is in a realization.
LOAD = 0  # the change in an uncertain surcharge or line load
SUPPORT = 1  # the force of a support
POND = 2  # the change in the depth of open water, over a piece of the mass's outline
THRUST = 3  # likewise, at a slice's right side; its HORIZONTAL force is on the next slice, and back on this one

# The keys of a term.
SLICE = 0  # counted from its surface's first
KIND = 1
SOURCE = 2  # the number of the load or the support
TERM_KEYS = 3

# Its columns.
NORMAL = 0
DRIVING = 1
VERTICAL = 2
HORIZONTAL = 3
MOMENT = 4
POSITION = 5  # where a support is crossed, in segments
POND_DEPTH = 5  # or the mean depth of open water, which is negative where there is none
POND_RESPONSE = 6
TERM_COLUMNS = 7

_PIECES_IN_RELIEF = 32  # the outline is divided so finely that a pond's pressure on each piece is about uniform


class Tables(NamedTuple):
    shaking: Reals2D
    water: Reals2D
    corners: Indices2D  # (slice, 3): the nodes of the seepage around the middle of its base, if their heads vary
    corner_weights: Singles2D
    across: Reals1D  # (slice): the share of the strength that is that across the bedding
    term_start: Integers1D  # (surface + 1)
    term_keys: Integers2D  # Each surface's terms are in the order of their slices.
    terms: Reals2D


class Setting(NamedTuple):
    """What all the surfaces of one slope and one method share."""

    method: int  # in METHODS
    is_rigorous: bool
    weighted: bool  # whether the soil's weight is uncertain
    layer: Integers1D  # (element)
    kind: Integers1D  # (element): of its strength. SHANSEP is plain soil if its ratio is all that can change it.
    takes_flow: Booleans1D  # (layer): whether it has heads of seepage that vary
    keeps_suction: Booleans1D  # (layer)
    strengths: Strengths
    supports: Supports
    variation: Variation
    water_unit_weight: float
    piece_height: float  # the most that a piece of the outline rises or falls
    has_curves: bool  # curved envelopes
    has_shansep: bool
    has_bedding: bool

    @classmethod
    def of(cls, slope: Slope, method: int, weighted: bool) -> "Setting":
        kinds = slope.strengths.kind
        if not (slope.strengths.has_uncertain_history or weighted or slope.variation.pore_pressure):
            kinds = np.where(kinds == SHANSEP, MOHR_COULOMB, kinds)
        return cls(
            method=method,
            is_rigorous=method >= FIRST_RIGOROUS,
            weighted=weighted,
            layer=slope.elements.layer,
            kind=kinds[slope.elements.layer],
            takes_flow=slope.takes_flow & slope.variation.flow,
            keeps_suction=slope.keeps_suction,
            strengths=slope.strengths,
            supports=slope.supports,
            variation=slope.variation,
            water_unit_weight=float(slope.loads.water_unit_weight),
            piece_height=slope.profile.relief / _PIECES_IN_RELIEF,
            has_curves=bool(np.isin(kinds, CURVED).any()),
            has_shansep=SHANSEP in kinds,
            has_bedding=ANISOTROPIC in kinds,
        )

    def new_tables(self, surfaces: int, slices: int, terms: int) -> Tables:
        """With room for so many of each."""
        needs_water = self.variation.pore_pressure or self.has_shansep
        return Tables(
            shaking=np.empty((slices if self.variation.shaking else 0, SHAKING_COLUMNS)),
            water=np.empty((slices if needs_water else 0, WATER_COLUMNS)),
            corners=np.empty((slices if self.variation.flow else 0, 3), np.uint32),
            corner_weights=np.empty((slices if self.variation.flow else 0, 3), np.float32),
            across=np.empty(slices if self.has_bedding else 0),
            term_start=np.zeros(surfaces + 1, np.int64),
            term_keys=np.empty((terms, TERM_KEYS), np.int64),
            terms=np.empty((terms, TERM_COLUMNS)),
        )


class GeneralArrays(NamedTuple):
    """GeneralSlices, as kernels take them."""

    slices: SliceArrays
    tables: Tables
    setting: Setting


@dataclass(frozen=True)
class GeneralSlices(Slices):
    """Its plain table has the mean water and loads, and no supports."""

    tables: Tables
    setting: Setting

    @property
    def general_arrays(self) -> GeneralArrays:
        return GeneralArrays(self.arrays, self.tables, self.setting)

    @property
    def most_slices(self) -> int:
        """On any one surface."""
        return int(np.diff(self.start).max(initial=0))


def joined_tables(parts: list[Tables]) -> Tables:
    """Those of several runs of surfaces, one after the other."""
    term_counts = np.concatenate([np.diff(part.term_start) for part in parts])
    joined = Tables._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return joined._replace(term_start=np.append(0, np.cumsum(term_counts)))
