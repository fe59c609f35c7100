"""A section as the solvers take it: its profile, elements, mean soil, loads and supports."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._cells import Elements
from slopedist.geometry._ground_loads import mirrored_loads
from slopedist.geometry._pore_mesh import NO_PORE_MESH, PoreMesh
from slopedist.geometry._profile import Profile
from slopedist.geometry._profile_arrays import StripArrays, strip_arrays
from slopedist.geometry._supports import Supports
from slopedist.geometry._trends import Trends
from slopedist.geometry._water import SECTION_LINE, PoreGrid
from slopedist.kernels._arrays import Booleans1D, Integers1D, Layout, Reals1D, Reals4D


class Loads(NamedTuple):
    water_unit_weight: float
    kh: float  # the horizontal seismic coefficient, in the direction of sliding
    kv: float  # the vertical one, upwards
    crack_depth: float  # of the tension crack; 0 for none
    crack_water: float  # the depth of the water in it


class Strengths(NamedTuple):
    """How each layer's strength is found. The parameters are properties of its elements."""

    kind: Integers1D  # (layer): its number in STRENGTH_MODELS, which is 0 for Mohr and Coulomb's
    bedding: Reals1D  # (layer): radians anticlockwise from the horizontal
    has_uncertain_history: bool  # whether anything in SHANSEP but its ratio is uncertain
    has_undrained: Booleans1D  # (layer): whether it has an undrained envelope, which a drawdown uses

    def mirrored(self) -> "Strengths":
        return self._replace(bedding=-self.bedding)


class Variation(NamedTuple):
    """Which of the water and the loads differ between realizations."""

    shaking: bool  # kh or kv
    pore_pressure: bool  # by ru, by the water level, or as the last two say
    water_rises: Reals1D  # shifts of the water from its mean, which span all that it takes; empty if it is certain
    unit_loads: Reals4D  # (uncertain load, strip, side, column): each at a size of 1, as in _ground_loads.py
    flow: bool = False  # whether the heads of the seepage do, or change in time
    drawdown: bool = False  # whether each has a state before a rapid drawdown too

    def mirrored(self) -> "Variation":
        return self._replace(unit_loads=mirrored_loads(self.unit_loads))


class CellArrays(NamedTuple):
    """The grid of Elements, as kernels take it."""

    element: Annotated[Array, Layout("int32", 3)]  # (layer, row, column): that layer's nearest element
    dx: float
    dy: float
    overhang: float  # of the first column past the left edge
    gridded: bool  # whether slices end at the sides of cells


class SlopeArrays(NamedTuple):
    """A Slope, as kernels take it."""

    strips: StripArrays
    cells: CellArrays
    trends: Trends
    ru: Reals1D  # (layer)
    pore_grid: PoreGrid
    pore_mesh: PoreMesh
    loads: Loads


@dataclass(frozen=True)
class Slope:
    """A section with its unit weights, water and loads at their means."""

    profile: Profile
    elements: Elements
    trends: Trends
    ru: Array  # (layer): the pore pressure over the vertical stress from the soil's weight
    pore_grid: PoreGrid
    loads: Loads
    strengths: Strengths
    supports: Supports
    variation: Variation
    pore_mesh: PoreMesh = NO_PORE_MESH
    is_cut_at_cells: bool = True  # false only to solve the mean soil

    @property
    def is_plain(self) -> bool:
        """Whether it has only Mohr and Coulomb's strength, certain water and loads, and no supports."""
        variation = self.variation
        has_uncertain_action = variation.shaking or variation.pore_pressure or len(variation.unit_loads)
        return not (has_uncertain_action or np.any(self.strengths.kind) or len(self.supports.ends))

    @property
    def takes_flow(self) -> Array:
        """Whether each layer's pore pressure is that of the seepage."""
        return np.asarray((self.profile.water_lines.of_layer == SECTION_LINE) & (len(self.pore_mesh.lines) > 0))

    @property
    def keeps_suction(self) -> Array:
        """Whether a negative pore pressure counts in each layer."""
        return np.asarray(self.takes_flow & self.pore_mesh.has_suction & (self.ru == 0))

    @cached_property
    def arrays(self) -> SlopeArrays:
        grid = self.elements.grid
        cells = CellArrays(
            element=self.elements.lookup,
            dx=float(grid.dx),
            dy=float(grid.dy),
            overhang=float(grid.overhang),
            gridded=self.is_cut_at_cells and bool(self.elements.gridded.any()),
        )
        loads = Loads._make(map(float, self.loads))
        return SlopeArrays(
            strip_arrays(self.profile), cells, self.trends, self.ru, self.pore_grid, self.pore_mesh, loads
        )

    def mirrored(self) -> "Slope":
        width = self.profile.width
        return replace(
            self,
            profile=self.profile.mirrored(),
            elements=self.elements.mirrored(width),
            trends=self.trends.mirrored(),
            pore_grid=self.pore_grid.mirrored(),
            pore_mesh=self.pore_mesh.mirrored(width),
            strengths=self.strengths.mirrored(),
            supports=self.supports.mirrored(width),
            variation=self.variation.mirrored(),
        )
