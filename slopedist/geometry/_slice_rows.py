"""Writing a slice's row and a mass's row. _slices.py says what their columns hold."""

from typing import NamedTuple

from slopedist.geometry._slice_loads import Resultants, SliceLoads
from slopedist.geometry._slice_shapes import SliceShape, SlidingMass
from slopedist.geometry._slices import (
    ALL_COLUMNS,
    AREA,
    BASE_LENGTH,
    BASE_X,
    BASE_Y,
    COHESION_SCALE,
    COHESION_SHIFT,
    DETAILED_COLUMNS,
    DIRECTION,
    DRIVING_FIXED,
    DRIVING_FROM_WEIGHT,
    FRICTION_SCALE,
    GREATEST_DEPTH,
    HORIZONTAL_FIXED,
    HORIZONTAL_FROM_WEIGHT,
    HORIZONTAL_ON_GROUND,
    IS_CIRCLE,
    LAYER,
    LOWEST_LEVEL,
    MEAN_HEAD,
    MOMENT_OF_GRAVITY,
    MOMENT_OF_SHAKING,
    NORMAL_FIXED,
    NORMAL_FROM_WEIGHT,
    POND_WEIGHT,
    RIGHT_SIDE_POSITION,
    RIGHT_X,
    RIGHT_Y,
    RISE_OF_SHAKING,
    SECANT_ALPHA,
    SEISMIC_FORCE,
    SEISMIC_MOMENT,
    STRIP,
    TAN_ALPHA,
    TOTAL_DRIVING,
    UPLIFT_BY_RU,
    UPLIFT_BY_WATER,
    WEIGHT,
)
from slopedist.geometry._slope import SlopeArrays
from slopedist.geometry._trends import SoilPoint, cohesion_from_element, friction_from_element
from slopedist.kernels._arrays import Reals1D, Reals2D
from slopedist.kernels._jit import inline


class MassTotals(NamedTuple):
    """Of the slices that have been cut so far. The last four are sums of their Resultants."""

    slices: int
    area: float
    greatest_depth: float
    driving_from_weight: float
    fixed_moment: float
    weight_moment: float
    rightward_force: float


@inline
def write_forces(
    table: Reals2D, i: int, mass: SlidingMass, shape: SliceShape, loads: SliceLoads, sums: Resultants
) -> None:
    """Write slice i's geometry and forces. A table with ALL_COLUMNS gets what the other methods need too."""
    row = table[i]
    row[BASE_LENGTH] = shape.stretch.base_length
    row[TAN_ALPHA] = shape.tan_alpha
    row[NORMAL_FROM_WEIGHT] = sums.vertical_from_weight / shape.cosine
    row[NORMAL_FIXED] = sums.vertical_fixed / shape.cosine
    row[DRIVING_FROM_WEIGHT] = sums.driving_from_weight
    row[SEISMIC_MOMENT] = loads.seismic.moment_from_height / mass.radius
    if len(row) < ALL_COLUMNS:
        return

    row[BASE_X] = mass.direction * (shape.middle_x - mass.center_x) / mass.radius
    row[BASE_Y] = (shape.middle_y - mass.center_y) / mass.radius
    row[SECANT_ALPHA] = 1 / shape.cosine
    row[RIGHT_SIDE_POSITION] = (shape.right.x - mass.left) / (mass.right - mass.left)
    row[SEISMIC_FORCE] = loads.seismic.force
    row[HORIZONTAL_FROM_WEIGHT] = sums.horizontal_from_weight
    row[HORIZONTAL_FIXED] = sums.horizontal_fixed
    row[HORIZONTAL_ON_GROUND] = mass.direction * loads.on_ground.right
    if i:
        table[i - 1, HORIZONTAL_FIXED] += sums.horizontal_on_previous
    if len(row) == DETAILED_COLUMNS:
        _write_details(row, mass, shape, loads)


@inline
def _write_details(row: Reals1D, mass: SlidingMass, shape: SliceShape, loads: SliceLoads) -> None:
    soil = loads.soil
    row[STRIP] = shape.strip
    row[LAYER] = soil.layer
    row[RIGHT_X] = shape.right.x
    row[RIGHT_Y] = shape.right.y
    row[WEIGHT] = soil.weight
    row[MOMENT_OF_GRAVITY] = -mass.direction * soil.moment_x / mass.radius
    row[MOMENT_OF_SHAKING] = -soil.moment_y / mass.radius
    row[RISE_OF_SHAKING] = -(soil.moment_y + soil.weight * mass.center_y) / mass.radius
    row[POND_WEIGHT] = shape.width * loads.pond.pressure
    row[UPLIFT_BY_RU] = loads.uplift.from_weight
    row[UPLIFT_BY_WATER] = loads.uplift.fixed
    row[MEAN_HEAD] = loads.uplift.mean_head


@inline
def write_strength(row: Reals1D, slope: SlopeArrays, mass: SlidingMass, shape: SliceShape, layer: int) -> int:
    """Write what depth trends make of the strength at the middle of a base. Returns the element that holds it."""
    cells = slope.cells
    _, cell_rows, cell_columns = cells.element.shape
    cell_row = min(max(int((shape.middle_y + mass.clearance) / cells.dy), 0), cell_rows - 1)
    cell_column = min(int((shape.middle_x + cells.overhang) / cells.dx), cell_columns - 1)
    element = cells.element[layer, cell_row, cell_column]

    base = SoilPoint(layer, shape.strip, shape.middle_x, shape.middle_y)
    row[COHESION_SCALE], row[COHESION_SHIFT] = cohesion_from_element(slope.trends, slope.strips.edges, element, base)
    row[FRICTION_SCALE] = friction_from_element(slope.trends, slope.strips.edges, element, base)
    return element


@inline
def add_to_totals(totals: MassTotals, shape: SliceShape, loads: SliceLoads, sums: Resultants) -> MassTotals:
    return MassTotals(
        slices=totals.slices + 1,
        area=loads.soil.area_so_far,
        greatest_depth=max(totals.greatest_depth, shape.depth),
        driving_from_weight=totals.driving_from_weight + sums.driving_from_weight,
        fixed_moment=sums.fixed_moment_so_far,
        weight_moment=totals.weight_moment + sums.weight_moment,
        rightward_force=totals.rightward_force + sums.rightward_force,
    )


@inline
def write_mass(row: Reals1D, mass: SlidingMass, totals: MassTotals, fixed_moment: float, lowest_level: float) -> None:
    """``fixed_moment`` is that of the totals, with the water on the mass's right end."""
    row[AREA] = totals.area
    row[DRIVING_FIXED] = mass.direction * fixed_moment / mass.radius
    row[TOTAL_DRIVING] = row[DRIVING_FIXED] + totals.driving_from_weight
    row[DIRECTION] = mass.direction
    row[IS_CIRCLE] = mass.is_circle
    row[GREATEST_DEPTH] = totals.greatest_depth
    row[LOWEST_LEVEL] = lowest_level
