"""A section as the solvers take it: its profile, elements, mean soil and loads."""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

from slopedist._seams import Array
from slopedist.geometry._cells import Elements
from slopedist.geometry._profile import Profile
from slopedist.geometry._profile_arrays import StripArrays, strip_arrays
from slopedist.geometry._trends import Trends
from slopedist.kernels._arrays import Layout, Reals1D


class Loads(NamedTuple):
    water_unit_weight: float
    kh: float  # the horizontal seismic coefficient, in the direction of sliding
    kv: float  # the vertical one, upwards
    crack_depth: float  # of the tension crack; 0 for none
    crack_water: float  # the depth of the water in it


class CellArrays(NamedTuple):
    """The grid of Elements, as kernels take it."""

    element: Annotated[Array, Layout("int32", 3)]  # (layer, row, column): that layer's nearest element
    dx: float
    dy: float
    overhang: float  # of the first column past the left edge
    gridded: bool  # whether any layer has more than one element


class SlopeArrays(NamedTuple):
    """A Slope, as kernels take it."""

    strips: StripArrays
    cells: CellArrays
    trends: Trends
    ru: Reals1D  # (layer)
    loads: Loads


@dataclass(frozen=True)
class Slope:
    """A section with its soil at the mean unit weights."""

    profile: Profile
    elements: Elements
    trends: Trends
    ru: Array  # (layer): the pore pressure over the vertical stress from the soil's weight
    loads: Loads

    @property
    def arrays(self) -> SlopeArrays:
        grid = self.elements.grid
        cells = CellArrays(
            element=self.elements.lookup,
            dx=float(grid.dx),
            dy=float(grid.dy),
            overhang=float(grid.overhang),
            gridded=bool(self.elements.gridded.any()),
        )
        loads = Loads._make(map(float, self.loads))
        return SlopeArrays(strip_arrays(self.profile), cells, self.trends, self.ru, loads)

    def mirrored(self) -> "Slope":
        elements = self.elements.mirrored(self.profile.width)
        return replace(self, profile=self.profile.mirrored(), elements=elements, trends=self.trends.mirrored())
