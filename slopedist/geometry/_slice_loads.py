"""The loads on one slice, and their sum.

Each kind of load has a structure, and a function that works it out. ``slice_loads`` gathers them, and ``sum_loads``
is the one place where they are added up. Unless a field says otherwise, a horizontal force is positive to the right,
and a moment is anticlockwise about the arc's centre. A positive moment thus drives a mass to the right.
"""

from typing import NamedTuple

from slopedist.geometry._ground_loads import GroundLoad, GroundPiece, ground_load
from slopedist.geometry._pore_mesh import head_in_mesh
from slopedist.geometry._profile_arrays import StripArrays, level_in_strip
from slopedist.geometry._slice_shapes import SliceShape, SlidingMass
from slopedist.geometry._slice_weight import SoilWeight, soil_weight
from slopedist.geometry._slope import Loads, SlopeArrays
from slopedist.geometry._water import SECTION_LINE, pressure_in_grid
from slopedist.kernels._jit import inline


class SliceSide(NamedTuple):
    """A slice's right side, as the next slice needs it. Before the first slice, the left end of the surface."""

    is_end: bool  # whether it is that end
    top: float  # the height of the mass's outline
    water_level: float
    pond_thrust: float  # the pond's pressure at the ground, times the height of the side


class WaterLevels(NamedTuple):
    """The heights of a piezometric line over a slice."""

    left: float
    middle: float
    right: float


class SeismicLoad(NamedTuple):
    """The soil's inertia, by the pseudo-static method. Its force and moments are in the direction of sliding."""

    gravity: float  # 1 - kv, the factor on the weight
    force: float
    moment: float
    moment_from_height: float  # the part of the moment that grows with the centre of gravity's height over y = 0


class PondLoad(NamedTuple):
    """Water that stands on the ground."""

    left_pressure: float
    right_pressure: float
    pressure: float  # the mean
    vertical_moment: float  # clockwise, of its weight, over the slice's width
    horizontal_force: float  # on sloping ground
    horizontal_moment: float  # clockwise


class WallLoad(NamedTuple):
    """Water against a vertical part of the mass's outline: a step in the ground, or a tension crack."""

    force: float
    moment: float


class IntersliceWater(NamedTuple):
    """The horizontal forces of free water at a slice's left side."""

    pond_thrust: float  # on this slice from the previous one, which takes the opposite
    wall_on_previous: float  # the force on a wall there, if the ground steps down, so that it is the previous slice's


class PoreUplift(NamedTuple):
    """The vertical force of the pore water on the base. It is by ru or by the water, whichever is more."""

    from_weight: float  # by ru
    fixed: float  # by the layer's piezometric line, the seepage or the table of pore pressures
    mean_head: float  # of that water over the base


class SliceLoads(NamedTuple):
    """Every load on one slice."""

    soil: SoilWeight
    seismic: SeismicLoad
    pond: PondLoad
    on_ground: GroundLoad  # surcharges and line loads
    wall: WallLoad  # at the left side
    interslice: IntersliceWater
    uplift: PoreUplift
    right_side: SliceSide  # for the next slice


class Resultants(NamedTuple):
    """The sums of a slice's loads. The first five have the meanings and signs of the columns in _slices.py."""

    vertical_from_weight: float
    vertical_fixed: float
    horizontal_from_weight: float
    horizontal_fixed: float
    driving_from_weight: float
    horizontal_on_previous: float  # to be added to the previous slice's horizontal_fixed
    fixed_moment_so_far: float  # anticlockwise, of the fixed loads on this slice and on all to its left
    weight_moment: float  # anticlockwise, without kh
    rightward_force: float  # of the loads without kh, and of the base's reaction if it had no strength


@inline
def slice_loads(
    slope: SlopeArrays, mass: SlidingMass, shape: SliceShape, left_side: SliceSide, area_before: float
) -> SliceLoads:
    """``left_side`` is the previous slice's right side, and ``area_before`` the area of the mass up to it."""
    water_unit_weight = slope.loads.water_unit_weight
    water = _water_levels(slope.strips, SECTION_LINE, shape)
    soil = soil_weight(slope, mass, shape, area_before)
    pond = _pond_load(mass, shape, water, water_unit_weight)
    # The water that presses on a wall is on its low side.
    level_at_wall = left_side.water_level if left_side.top < shape.left_ground else water.left
    wall = wall_load(mass, left_side.top, shape.left_ground, level_at_wall, water_unit_weight)
    right_thrust = pond.right_pressure * (shape.right_ground - shape.right.y)
    return SliceLoads(
        soil=soil,
        seismic=_seismic_load(slope.loads, mass, soil),
        pond=pond,
        on_ground=_load_on_ground(slope.strips, mass, shape),
        wall=wall,
        interslice=_interslice_water(mass, shape, left_side, pond, wall),
        uplift=_pore_uplift(slope, shape, soil, water),
        right_side=SliceSide(is_end=False, top=shape.right_ground, water_level=water.right, pond_thrust=right_thrust),
    )


@inline
def sum_loads(mass: SlidingMass, shape: SliceShape, loads: SliceLoads, fixed_moment_before: float) -> Resultants:
    """``fixed_moment_before`` is the previous slice's ``fixed_moment_so_far``."""
    soil = loads.soil
    seismic = loads.seismic
    pond = loads.pond
    uplift = loads.uplift
    interslice = loads.interslice

    weight = soil.weight * seismic.gravity
    on_ground = shape.width * pond.pressure + loads.on_ground.down
    from_outside = pond.horizontal_force + loads.wall.force + loads.on_ground.right
    horizontal = from_outside + interslice.pond_thrust - interslice.wall_on_previous

    driving = (seismic.moment - mass.direction * seismic.gravity * soil.moment_x) / mass.radius
    fixed_moment = fixed_moment_before + loads.wall.moment
    fixed_moment += loads.on_ground.moment - shape.width * pond.vertical_moment
    fixed_moment -= pond.horizontal_moment
    # The pore water has a moment only on a straight base, since on an arc its force passes through the centre.
    if shape.stretch.is_straight:
        arm = mass.direction * (shape.middle_x - mass.center_x) - (shape.middle_y - mass.center_y) * shape.tan_alpha
        driving += uplift.from_weight * arm / mass.radius
        fixed_moment += mass.direction * uplift.fixed * arm

    return Resultants(
        vertical_from_weight=weight - uplift.from_weight,
        vertical_fixed=on_ground - uplift.fixed,
        horizontal_from_weight=seismic.force + uplift.from_weight * shape.tan_alpha,
        horizontal_fixed=mass.direction * horizontal + uplift.fixed * shape.tan_alpha,
        driving_from_weight=driving,
        horizontal_on_previous=mass.direction * (interslice.wall_on_previous - interslice.pond_thrust),
        fixed_moment_so_far=fixed_moment,
        weight_moment=-seismic.gravity * soil.moment_x,
        rightward_force=from_outside - (weight + on_ground) * shape.sine / shape.cosine,
    )


@inline
def _water_levels(strips: StripArrays, line: int, shape: SliceShape) -> WaterLevels:
    water = strips.water.levels[shape.strip, line]
    return WaterLevels(
        left=level_in_strip(water, strips.edges, shape.strip, shape.left.x),
        middle=level_in_strip(water, strips.edges, shape.strip, shape.middle_x),
        right=level_in_strip(water, strips.edges, shape.strip, shape.right.x),
    )


@inline
def _seismic_load(loads: Loads, mass: SlidingMass, soil: SoilWeight) -> SeismicLoad:
    return SeismicLoad(
        gravity=1 - loads.kv,
        force=loads.kh * soil.weight,
        moment=loads.kh * -soil.moment_y,
        moment_from_height=-loads.kh * (soil.moment_y + soil.weight * mass.center_y),
    )


@inline
def _pond_load(mass: SlidingMass, shape: SliceShape, water: WaterLevels, water_unit_weight: float) -> PondLoad:
    if water.left <= shape.left_ground and water.right <= shape.right_ground:
        return PondLoad(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    left_pressure = water_unit_weight * max(water.left - shape.left_ground, 0.0)
    right_pressure = water_unit_weight * max(water.right - shape.right_ground, 0.0)
    pressure = (left_pressure + right_pressure) / 2
    # This is the mean of the pressure times the share of the way across the slice.
    first_moment = (left_pressure + 2 * right_pressure) / 6
    rise = shape.right_ground - shape.left_ground
    return PondLoad(
        left_pressure=left_pressure,
        right_pressure=right_pressure,
        pressure=pressure,
        vertical_moment=pressure * (shape.left.x - mass.center_x) + first_moment * shape.width,
        horizontal_force=pressure * rise,
        horizontal_moment=rise * (pressure * (shape.left_ground - mass.center_y) + first_moment * rise),
    )


@inline
def _load_on_ground(strips: StripArrays, mass: SlidingMass, shape: SliceShape) -> GroundLoad:
    if not strips.is_loaded[shape.strip]:
        return GroundLoad(0.0, 0.0, 0.0)
    piece = GroundPiece(
        from_edge=shape.left.x - strips.edges[shape.strip],
        to_edge=strips.edges[shape.strip + 1] - shape.right.x,
        width=shape.width,
        left_x=shape.left.x - mass.center_x,
        left_y=shape.left_ground - mass.center_y,
        right_y=shape.right_ground - mass.center_y,
    )
    return ground_load(strips.loads[shape.strip], piece, mass.round_off)


@inline
def wall_load(mass: SlidingMass, start: float, end: float, water_level: float, water_unit_weight: float) -> WallLoad:
    """On a wall that runs from the height ``start`` to ``end``, when the mass's outline is followed from the left."""
    if water_level <= min(start, end):
        return WallLoad(0.0, 0.0)
    start_head = max(water_level - start, 0.0)
    end_head = max(water_level - end, 0.0)
    force = (start_head * start_head - end_head * end_head) / 2
    about_water_level = (start_head**3 - end_head**3) / 3
    moment = about_water_level - (water_level - mass.center_y) * force
    return WallLoad(water_unit_weight * force, water_unit_weight * moment)


@inline
def _interslice_water(
    mass: SlidingMass, shape: SliceShape, left_side: SliceSide, pond: PondLoad, wall: WallLoad
) -> IntersliceWater:
    """A pond's pressure passes between slices without shear, so it counts among their loads and not in the thrust."""
    steps_down = left_side.top > shape.left_ground + mass.round_off
    if steps_down and not left_side.is_end:
        return IntersliceWater(pond.left_pressure * (shape.left_ground - shape.left.y), wall.force)
    return IntersliceWater(left_side.pond_thrust, 0.0)


@inline
def _pore_uplift(slope: SlopeArrays, shape: SliceShape, soil: SoilWeight, section_water: WaterLevels) -> PoreUplift:
    water_unit_weight = slope.loads.water_unit_weight
    line = slope.strips.water.of_layer[soil.layer]
    if line == SECTION_LINE and len(slope.pore_mesh.lines):
        head = head_in_mesh(slope.pore_mesh, shape.middle_x, shape.middle_y)
        head_area = shape.width * head
        if slope.pore_mesh.has_suction and not slope.ru[soil.layer]:
            return PoreUplift(from_weight=0.0, fixed=water_unit_weight * head_area, mean_head=head)
        by_water = water_unit_weight * max(head_area, 0.0)
    elif line == SECTION_LINE and len(slope.pore_grid.pressure):
        head_area = shape.width * pressure_in_grid(slope.pore_grid, shape.middle_x, shape.middle_y) / water_unit_weight
        by_water = water_unit_weight * max(head_area, 0.0)
    else:
        water = section_water if line == SECTION_LINE else _water_levels(slope.strips, line, shape)
        over_chord = shape.width * (water.left + water.right - shape.left.y - shape.right.y) / 2
        head_area = over_chord + shape.stretch.sliver_area
        by_water = water_unit_weight * head_area if water.middle > shape.middle_y else 0.0
        if slope.strips.water.phreatic:
            by_water /= 1 + ((water.right - water.left) / shape.width) ** 2

    by_ru = slope.ru[soil.layer] * soil.weight
    if by_ru > by_water:
        return PoreUplift(from_weight=by_ru, fixed=0.0, mean_head=head_area / shape.width)
    return PoreUplift(from_weight=0.0, fixed=by_water, mean_head=head_area / shape.width)
