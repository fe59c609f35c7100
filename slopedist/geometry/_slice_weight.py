"""The weight of the soil in one slice, and its moments. Both are exact, the sliver between chord and arc included."""

from typing import NamedTuple

from slopedist.geometry._profile_arrays import level_in_strip
from slopedist.geometry._slice_shapes import SliceShape, SlidingMass
from slopedist.geometry._slope import SlopeArrays
from slopedist.geometry._trends import OF_SATURATED_WEIGHT, OF_UNIT_WEIGHT, SoilPoint, mean_at_point
from slopedist.kernels._jit import inline


class SoilWeight(NamedTuple):
    weight: float
    moment_x: float  # the weight times how far its centre of gravity is to the right of the arc's centre
    moment_y: float  # and times how far it is above
    layer: int  # of the lowest soil, which holds the base
    area_so_far: float  # of the mass, up to this slice's right side


class _Trapezoid(NamedTuple):
    """The part of a slice in one band of soil. Heights are from the arc's centre."""

    top_left: float
    top_right: float
    bottom_left: float
    bottom_right: float


@inline
def soil_weight(slope: SlopeArrays, mass: SlidingMass, shape: SliceShape, area_before: float) -> SoilWeight:
    """Add up the bands of soil from the ground down to the base. ``area_before`` is that of the slices to the left."""
    edges = slope.strips.edges
    strip = shape.strip
    layers = slope.strips.layers[strip]
    total = SoilWeight(0.0, 0.0, 0.0, layers[0], area_before)
    top_left = max(shape.left_ground, shape.left.y) - mass.center_y
    top_right = max(shape.right_ground, shape.right.y) - mass.center_y
    for band in range(len(layers)):
        floor = slope.strips.boundaries[strip, band + 1]
        is_last = band == len(layers) - 1
        holds_base = is_last or level_in_strip(floor, edges, strip, shape.middle_x) < shape.middle_y + mass.clearance
        left_level = shape.left.y
        right_level = shape.right.y
        if not holds_base:
            left_level = max(level_in_strip(floor, edges, strip, shape.left.x), left_level)
            right_level = max(level_in_strip(floor, edges, strip, shape.right.x), right_level)

        part = _Trapezoid(top_left, top_right, left_level - mass.center_y, right_level - mass.center_y)
        if _has_saturated_weight(slope, layers[band]):
            total = _with_dry_and_wet(total, slope, mass, shape, layers[band], part)
        else:
            total = _with_trapezoid(total, slope, mass, shape, layers[band], OF_UNIT_WEIGHT, part)
        if holds_base:
            break
        top_left = part.bottom_left
        top_right = part.bottom_right
    return _with_sliver(total, slope, shape)


@inline
def _has_saturated_weight(slope: SlopeArrays, layer: int) -> bool:
    return slope.trends.at_datum[OF_SATURATED_WEIGHT, layer] > 0


@inline
def _water_level(slope: SlopeArrays, layer: int, strip: int, x: float) -> float:
    """The height of a layer's piezometric line."""
    water = slope.strips.water
    return level_in_strip(water.levels[strip, water.of_layer[layer]], slope.strips.edges, strip, x)


@inline
def _with_dry_and_wet(
    total: SoilWeight, slope: SlopeArrays, mass: SlidingMass, shape: SliceShape, layer: int, part: _Trapezoid
) -> SoilWeight:
    """Add a trapezoid in two parts, over and under its layer's piezometric line."""
    left = _water_level(slope, layer, shape.strip, shape.left.x) - mass.center_y
    right = _water_level(slope, layer, shape.strip, shape.right.x) - mass.center_y
    left = min(max(left, part.bottom_left), part.top_left)
    right = min(max(right, part.bottom_right), part.top_right)
    dry = _Trapezoid(part.top_left, part.top_right, left, right)
    wet = _Trapezoid(left, right, part.bottom_left, part.bottom_right)
    total = _with_trapezoid(total, slope, mass, shape, layer, OF_UNIT_WEIGHT, dry)
    return _with_trapezoid(total, slope, mass, shape, layer, OF_SATURATED_WEIGHT, wet)


@inline
def _with_trapezoid(
    total: SoilWeight,
    slope: SlopeArrays,
    mass: SlidingMass,
    shape: SliceShape,
    layer: int,
    of_weight: int,
    part: _Trapezoid,
) -> SoilWeight:
    """``of_weight`` is the number of the property that gives its unit weight."""
    top_left, top_right, bottom_left, bottom_right = part
    width = shape.width
    left_height = top_left - bottom_left
    right_height = top_right - bottom_right
    heights = left_height + right_height

    middle_y = mass.center_y + (top_left + top_right + bottom_left + bottom_right) / 4
    middle = SoilPoint(layer, shape.strip, shape.middle_x, middle_y)
    unit_weight = mean_at_point(slope.trends, slope.strips.edges, of_weight, middle)

    # The trapezoid's first moments of area are width * about_x and width * about_y / 6.
    about_x = (shape.left.x - mass.center_x) * heights / 2 + width * (left_height + 2 * right_height) / 6
    of_top = top_left * (top_left + top_right) + top_right**2
    about_y = of_top - bottom_left * (bottom_left + bottom_right) - bottom_right**2
    # Soil that grows heavier with depth has its weight lower down.
    lowering = slope.trends.gradient[of_weight, layer] * width * (heights / 2) ** 3 / 12
    return SoilWeight(
        weight=total.weight + unit_weight * width * heights / 2,
        moment_x=total.moment_x + unit_weight * width * about_x,
        moment_y=total.moment_y + unit_weight * width * about_y / 6 - lowering,
        layer=layer,
        area_so_far=total.area_so_far + width * heights / 2,
    )


@inline
def _with_sliver(total: SoilWeight, slope: SlopeArrays, shape: SliceShape) -> SoilWeight:
    stretch = shape.stretch
    base = SoilPoint(total.layer, shape.strip, shape.middle_x, shape.middle_y)
    of_weight = OF_UNIT_WEIGHT
    if _has_saturated_weight(slope, base.layer) and _water_level(slope, base.layer, base.strip, base.x) > base.y:
        of_weight = OF_SATURATED_WEIGHT
    unit_weight = mean_at_point(slope.trends, slope.strips.edges, of_weight, base)
    return SoilWeight(
        weight=total.weight + unit_weight * stretch.sliver_area,
        moment_x=total.moment_x + unit_weight * stretch.sliver_moment * shape.sine,
        moment_y=total.moment_y - unit_weight * stretch.sliver_moment * shape.cosine,
        layer=total.layer,
        area_so_far=total.area_so_far + stretch.sliver_area,
    )
