"""Limit equilibrium by brute force, sharing nothing with slopedist: thin slices, and soil sampled at points."""

from functools import partial
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq, root

WATER_UNIT_WEIGHT = 9.81
NO_WATER = -1e9  # the level of a water table that is not there
GOLDEN_RATIO = 0.618034  # staggers the points of neighbouring slices, so that their errors at a boundary cancel
LEAST_M_ALPHA = 0.2


def level(line, x):
    """The height at each x of a line, which may be one number."""
    return np.full_like(x, line) if np.isscalar(line) else np.interp(x, *np.transpose(line))


def layer_at(model, x, y):
    found = np.zeros(np.broadcast(x, y).shape, int)
    for number, layer in enumerate(model.layers[1:], 1):
        inside = shapely.contains_xy(shapely.Polygon(layer.polygon), x, y) if layer.polygon else y < level(layer.top, x)
        found[inside] = number
    return found


def layer_property(model, name, x, y):
    return np.array([getattr(layer, name) for layer in model.layers])[layer_at(model, x, y)]


class Columns(NamedTuple):
    """What bears on the base of each slice."""

    heights: np.ndarray  # (slice, point): where the soil is sampled
    weights: np.ndarray  # (slice, point): of the soil that each point stands for
    top: np.ndarray  # the height of the ground
    water: np.ndarray  # and of the water table
    pond: np.ndarray  # a pressure
    vertical: np.ndarray  # all the vertical load
    pore_pressure: np.ndarray

    @property
    def weight(self):
        return self.weights.sum(axis=1)


def water_level(model, x):
    return level(NO_WATER if model.water_table is None else model.water_table, x)


def columns_over(model, soil, x, y, width, points):
    """For slices whose bases have their middles at (x, y)."""
    top = level(model.ground, x)
    stagger = (np.arange(len(x))[:, None] * GOLDEN_RATIO) % 1
    heights = y[:, None] + (top - y)[:, None] * (np.arange(points) + stagger) / points
    unit_weights = soil("unit_weight", np.broadcast_to(x[:, None], heights.shape), heights)
    weights = unit_weights * (width * (top - y))[:, None] / points
    weight = weights.sum(axis=1)

    water_unit_weight = model.water_unit_weight or WATER_UNIT_WEIGHT
    water = water_level(model, x)
    pond = water_unit_weight * np.maximum(water - top, 0)
    surcharge = sum(load.pressure * ((x > min(load.x)) & (x < max(load.x))) for load in model.surcharges)
    vertical = weight * (1 - model.kv) + (pond + surcharge) * width
    by_water_table = water_unit_weight * np.maximum(water - y, 0)
    by_ru = layer_property(model, "ru", x, y) * weight / width
    return Columns(heights, weights, top, water, pond, vertical, np.maximum(by_water_table, by_ru))


def bishop(model, surface, soil=None, slices=2500, points=240):
    """FS on a surface as `check` describes it. ``soil(name, x, y)`` overrides the layers' values."""
    soil = soil or partial(layer_property, model)
    center_x = surface["center_x"]
    center_y = surface["center_y"]
    radius = surface["radius"]
    direction = np.sign(surface["exit_x"] - surface["entry_x"])
    ends = np.sort([surface["entry_x"], surface["exit_x"]])
    angles = np.linspace(*np.arcsin(np.clip((ends - center_x) / radius, -1, 1)), slices + 1)
    middle = (angles[1:] + angles[:-1]) / 2
    sides = center_x + radius * np.sin(angles)
    width = np.diff(sides)
    x = center_x + radius * np.sin(middle)
    on_circle = center_y - radius * np.cos(middle)

    # Along the firm base the surface is level, and its shear has a shorter arm.
    on_base = on_circle < model.base
    y = np.maximum(on_circle, model.base)
    alpha = np.where(on_base, 0, -direction * middle)
    shear_arm = np.where(on_base, center_y - model.base, radius)

    columns = columns_over(model, soil, x, y, width, points)
    moment = (columns.vertical * radius * np.sin(alpha)).sum()
    moment += model.kh * (columns.weights * (center_y - columns.heights)).sum()
    moment += direction * (columns.pond * np.diff(level(model.ground, sides)) * (center_y - columns.top)).sum()
    if model.tension_crack:
        head = 0 if direction > 0 else -1
        face = np.linspace(y[head], columns.top[head], 2001)
        standing = max(y[head] + model.tension_crack.water_depth, columns.water[head])
        pressure = (model.water_unit_weight or WATER_UNIT_WEIGHT) * np.maximum(standing - face, 0)
        moment += np.trapezoid(pressure * (center_y - face), face)

    tan_phi = np.tan(np.radians(soil("friction_angle", x, y)))
    effective = np.maximum(columns.vertical - columns.pore_pressure * width, 0)
    strength = soil("cohesion", x, y) * width + effective * tan_phi

    def imbalance(fs):
        m_alpha = np.maximum(np.cos(alpha) + np.sin(alpha) * tan_phi / fs, LEAST_M_ALPHA * np.cos(alpha))
        return (strength / m_alpha) @ shear_arm / moment - fs

    return brentq(imbalance, 0.02, 1e4)


def general(model, line, interslice_function, slices=1500, points=200):
    """FS on a polyline that slides to the right, from each slice's free body and the moment about the origin.

    ``interslice_function`` is on 0 to 1; None gives Janbu's simplified method.
    """
    soil = partial(layer_property, model)
    sides = np.union1d(np.linspace(line[0][0], line[-1][0], slices + 1), [x for x, _ in line])
    side_bottom = level(line, sides)
    side_top = level(model.ground, sides)
    width = np.diff(sides)
    x = (sides[1:] + sides[:-1]) / 2
    y = level(line, x)
    alpha = np.arctan2(-np.diff(side_bottom), width)
    sin = np.sin(alpha)
    cos = np.cos(alpha)
    length = width / cos

    columns = columns_over(model, soil, x, y, width, points)
    weight = columns.weight
    pond_push = columns.pond * np.diff(side_top)
    horizontal = model.kh * weight + pond_push
    seismic_moment = model.kh * (columns.weights * columns.heights).sum()
    applied_moment = -(x @ columns.vertical) - seismic_moment - pond_push @ columns.top
    pore_force = columns.pore_pressure * length
    tan_phi = np.tan(np.radians(soil("friction_angle", x, y)))
    cohesive_force = soil("cohesion", x, y) * length
    # A pond's pressure passes between slices without shear.
    pond_thrust = WATER_UNIT_WEIGHT * np.maximum(water_level(model, sides) - side_top, 0) * (side_top - side_bottom)
    shape = interslice_function((sides - sides[0]) / np.ptp(sides)) if interslice_function else np.zeros(len(sides))

    def imbalance(unknowns):
        fs, shear_ratio = unknowns
        thrust = 0.0
        moment = applied_moment
        for i in range(len(x)):
            # The shear on the base is fixed_shear + friction * normal.
            friction = tan_phi[i] / fs
            fixed_shear = (cohesive_force[i] - pore_force[i] * tan_phi[i]) / fs
            # Horizontally, the next thrust is forwards * normal - backwards.
            forwards = sin[i] - friction * cos[i]
            backwards = fixed_shear * cos[i] - thrust - horizontal[i]
            # Vertically, upwards * normal + right_ratio * next thrust = downwards.
            upwards = cos[i] + friction * sin[i]
            right_ratio = shear_ratio * shape[i + 1]
            left_shear = shear_ratio * shape[i] * (thrust - pond_thrust[i])
            downwards = columns.vertical[i] + left_shear + right_ratio * pond_thrust[i + 1] - fixed_shear * sin[i]

            normal = (downwards + right_ratio * backwards) / (upwards + right_ratio * forwards)
            shear = fixed_shear + friction * normal
            thrust = forwards * normal - backwards
            moment += x[i] * (normal * cos[i] + shear * sin[i]) - y[i] * (normal * sin[i] - shear * cos[i])
        if not interslice_function:
            return thrust / weight.sum(), shear_ratio
        return thrust / weight.sum(), moment / weight.sum() / np.ptp(x)

    found = root(imbalance, [1.5, 0.3])
    assert np.abs(found.fun).max() < 1e-8, "forces and moments do not balance"
    return found.x[0]
