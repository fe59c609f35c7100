"""Limit equilibrium by brute force, sharing nothing with slopedist: thin slices, and soil sampled at points."""

import numpy as np
import shapely
from scipy.optimize import brentq, root


def level(line, x):
    return np.full_like(x, line) if np.isscalar(line) else np.interp(x, *np.transpose(line))


def layer_at(model, x, y):
    found = np.zeros(np.broadcast(x, y).shape, int)
    for number, layer in enumerate(model.layers[1:], 1):
        inside = shapely.contains_xy(shapely.Polygon(layer.polygon), x, y) if layer.polygon else y < level(layer.top, x)
        found[inside] = number
    return found


def bishop(model, surface, soil=None, slices=2500, points=240):
    """FS on a surface as `check` describes it. ``soil(name, x, y)`` overrides the layers' values."""

    def by_layer(name, x, y):
        return np.array([getattr(layer, name) for layer in model.layers])[layer_at(model, x, y)]

    soil = soil or by_layer
    xc, yc, radius, head, toe = (surface[key] for key in ("center_x", "center_y", "radius", "entry_x", "exit_x"))
    way, water_weight = np.sign(toe - head), model.water_unit_weight or 9.81
    angles = np.linspace(*np.arcsin(np.clip((np.sort([head, toe]) - xc) / radius, -1, 1)), slices + 1)
    sides, middle = xc + radius * np.sin(angles), (angles[1:] + angles[:-1]) / 2
    x, y, b, alpha = xc + radius * np.sin(middle), yc - radius * np.cos(middle), np.diff(sides), -way * middle
    on_base = y < model.base  # there the surface is level, and its shear has a shorter arm
    y, alpha = np.maximum(y, model.base), np.where(on_base, 0, alpha)
    arm = np.where(on_base, yc - model.base, radius)
    top = level(model.ground, x)
    stagger = (np.arange(slices)[:, None] * 0.618034) % 1
    heights = y[:, None] + (top - y)[:, None] * (np.arange(points) + stagger) / points
    weights = soil("unit_weight", x[:, None] + 0 * heights, heights) * (b * (top - y))[:, None] / points
    weight = weights.sum(axis=1)

    water = level(-1e9 if model.water_table is None else model.water_table, x)
    pond = water_weight * np.maximum(water - top, 0)
    load = pond + sum(s.pressure * ((x > min(s.x)) & (x < max(s.x))) for s in model.surcharges)
    vertical = weight * (1 - model.kv) + load * b
    pore = np.maximum(water_weight * np.maximum(water - y, 0), by_layer("ru", x, y) * weight / b)
    moment = (vertical * radius * np.sin(alpha)).sum() + model.kh * (weights * (yc - heights)).sum()
    moment += way * (pond * np.diff(level(model.ground, sides)) * (yc - top)).sum()
    if model.tension_crack:
        end = 0 if way > 0 else -1
        face = np.linspace(y[end], top[end], 2001)
        standing = max(y[end] + model.tension_crack.water_depth, water[end])
        moment += np.trapezoid(water_weight * np.maximum(standing - face, 0) * (yc - face), face)

    tan = np.tan(np.radians(soil("friction_angle", x, y)))
    strength = soil("cohesion", x, y) * b + np.maximum(vertical - pore * b, 0) * tan

    def imbalance(fs):
        m_alpha = np.maximum(np.cos(alpha) + np.sin(alpha) * tan / fs, 0.2 * np.cos(alpha))
        return (strength / m_alpha) @ arm / moment - fs

    return brentq(imbalance, 0.02, 1e4)


def general(model, line, shape, slices=1500, points=200):
    """FS on a polyline that slides to the right, from each slice's free body and the moment about the origin.

    ``shape`` is the interslice function on 0 to 1; None gives Janbu's simplified method.
    """
    sides = np.union1d(np.linspace(line[0][0], line[-1][0], slices + 1), [x for x, _ in line])
    x, b, floor, roof = (sides[1:] + sides[:-1]) / 2, np.diff(sides), level(line, sides), level(model.ground, sides)
    y, top, alpha = level(line, x), level(model.ground, x), np.arctan2(-np.diff(floor), b)
    heights = (
        y[:, None] + (top - y)[:, None] * (np.arange(points) + (np.arange(len(x))[:, None] * 0.618034) % 1) / points
    )

    def soil(name, x, y):
        return np.array([getattr(layer, name) for layer in model.layers])[layer_at(model, x, y)]

    weights = soil("unit_weight", x[:, None] + 0 * heights, heights) * (b * (top - y))[:, None] / points
    weight, length, table = (
        weights.sum(axis=1),
        b / np.cos(alpha),
        -1e9 if model.water_table is None else model.water_table,
    )
    pond = 9.81 * np.maximum(level(table, x) - top, 0)
    load = pond + sum(s.pressure * ((x > min(s.x)) & (x < max(s.x))) for s in model.surcharges)
    down, side = weight * (1 - model.kv) + load * b, model.kh * weight + pond * np.diff(roof)
    pore = np.maximum(9.81 * np.maximum(level(table, x) - y, 0), soil("ru", x, y) * weight / b) * length
    applied = -(x @ down) - model.kh * (weights * heights).sum() - (pond * np.diff(roof)) @ top
    tan, cohesive = np.tan(np.radians(soil("friction_angle", x, y))), soil("cohesion", x, y) * length
    unsheared = 9.81 * np.maximum(level(table, sides) - roof, 0) * (roof - floor)
    f = shape((sides - sides[0]) / np.ptp(sides)) if shape else 0 * sides
    sin, cos = np.sin(alpha), np.cos(alpha)

    def imbalance(unknowns):
        (fs, ratio), thrust, moment = unknowns, 0.0, applied
        for i in range(len(x)):  # for the normal force and the next thrust
            m, fixed = tan[i] / fs, (cohesive[i] - pore[i] * tan[i]) / fs
            a, c, d = sin[i] - m * cos[i], cos[i] + m * sin[i], ratio * f[i + 1]
            first = fixed * cos[i] - thrust - side[i]
            second = down[i] + ratio * f[i] * (thrust - unsheared[i]) + d * unsheared[i + 1] - fixed * sin[i]
            normal = (second + d * first) / (c + d * a)
            thrust, shear = a * normal - first, fixed + m * normal
            moment += x[i] * (normal * cos[i] + shear * sin[i]) - y[i] * (normal * sin[i] - shear * cos[i])
        return thrust / weight.sum(), moment / weight.sum() / np.ptp(x) if shape else ratio

    found = root(imbalance, [1.5, 0.3])
    assert np.abs(found.fun).max() < 1e-8, "forces and moments do not balance"
    return found.x[0]
