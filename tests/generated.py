"""Sections drawn at random, and a brute-force search of their circles that shares nothing with slopedist's."""

from functools import partial
from itertools import product

import numpy as np

import slopedist as sd
from slopedist.assembly._model import build, resolve
from slopedist.geometry._slices import GREATEST_DEPTH


def generated(seed):
    """Steps, benches, small cuts, seams, loads, water and trends, on slopes from 0.3 m to 300 m high."""
    rng = np.random.default_rng(seed)
    height = 10 ** rng.uniform(-0.5, 2.5)
    ground = _ground(rng, height)
    base = -height * rng.uniform(0.1, 1.2)
    layers = [_soil(rng, height)]
    level = height * rng.uniform(0.3, 0.9)
    for _ in range(rng.integers(3)):
        level -= (level - base) * rng.uniform(0.1, 0.6)
        top = np.array([[0, level], [ground[-1, 0], level + (level - base) * rng.uniform(-0.3, 0.2)]])
        if rng.random() < 0.4:
            thickness = height * rng.uniform(0.01, 0.06)
            seam = {"unit_weight": 18, "cohesion": height * rng.uniform(0, 0.5), "friction_angle": rng.uniform(8, 20)}
            layers.append(seam | {"top": top})
            top, level = top - [0, thickness], level - thickness
        layers.append(_soil(rng, height) | {"top": top})
    model = {"ground": ground, "base": base, "layers": layers}
    if rng.random() < 0.4:
        start = ground[1, 0] - height * rng.uniform(0.05, 1.2)
        width = height * 10 ** rng.uniform(-1.2, 0)
        model["surcharges"] = [{"x": [start - width, start], "pressure": 20 * height * rng.uniform(0.05, 0.6)}]
    if rng.random() < 0.3:
        model["water_table"] = ground * [1, rng.uniform(0.2, 0.8)]
    if rng.random() < 0.15:
        model["kh"] = rng.uniform(0.02, 0.15)
    try:
        study = sd.Study(model=model)
        _given(study)
    except sd.InputError:  # a layer that others cover
        return generated([seed, 1] if np.isscalar(seed) else [*seed, 1])
    return study


def _ground(rng, height):
    """Faces that fall to the right, with room behind the crest and past the toe."""
    faces = rng.integers(1, 5)
    drops = 10 ** rng.uniform(-1.7, 0, faces)
    steps = [(height * rng.uniform(3, 6), 0)]
    for drop in height * drops / drops.sum():
        steps.append((drop * rng.choice([0, rng.uniform(0.2, 1), rng.uniform(1, 4)], p=[0.12, 0.28, 0.6]), -drop))
        steps.append((height * 10 ** rng.uniform(-1.5, 0), 0))
    steps[-1] = (height * rng.uniform(3, 6), 0)
    ground = np.cumsum([(0, height), *steps], axis=0)
    return np.maximum(ground, 0)


def _soil(rng, height):
    """Sand, clay or a soil between, about as strong as a slope of this height needs."""
    kind = rng.choice(["sand", "clay", "between"], p=[0.15, 0.25, 0.6])
    cohesion = {"sand": 0, "clay": rng.uniform(2, 6), "between": 10 ** rng.uniform(-1.3, 0.4)}[kind] * height
    if cohesion and rng.random() < 0.3:
        cohesion = {"mean": cohesion / 2, "gradient": rng.uniform(0.5, 4), "datum": rng.choice(["ground", "top"])}
    friction = 0 if kind == "clay" else rng.uniform(20, 40)
    return {"unit_weight": rng.uniform(16, 22), "cohesion": cohesion, "friction_angle": friction}


def changed(study, **model):
    return sd.Study(model=study.model.model_dump(exclude_none=True) | model, stability=study.stability)


def padded(study):
    """With five times as much level ground on either side. Loads and lines stay where they are."""
    ground = np.array(study.model.ground)
    room = [5 * np.ptp(ground[:, 0]), 0]
    return changed(study, ground=[ground[0] - room, *ground, ground[-1] + room])


def nudged(study):
    """With the top of the last layer, or else the base, a millimetre lower."""
    layers = [layer.model_dump(exclude_none=True) for layer in study.model.layers]
    if len(layers) == 1:
        return changed(study, base=study.model.base - 1e-3)
    layers[-1]["top"] = np.subtract(layers[-1]["top"], [0, 1e-3])
    return changed(study, layers=layers)


def _given(study):
    """Bishop's method on this section, with no search."""
    line = np.array(study.model.ground)[[1, -2]] + [[-1e-3, 0], [1e-3, 0]]
    line = [line[0], [line[0, 0] + 1e-4, study.model.base], [line[1, 0] - 1e-4, study.model.base], line[1]]
    given = sd.Study(model=study.model, stability={"method": "janbu", "polyline": line})
    return build(resolve(given), {}).model.section.method(0)


def brute_force(study, circles=30_000):
    """The lowest FS of so many circles through two points of the ground, and of ever finer grids around the best
    dozen. Returns that FS, and the circle as a user would give it."""
    rng, method = np.random.default_rng(0), _given(study)
    profile, min_depth = method.slope.profile, resolve(study).stability.min_depth
    rate = partial(_rate, method, min_depth)
    # Half of them lie anywhere, and half around the corners of the ground and the layers. Sizes are log-uniform.
    length = profile.stations[-1]
    spots = np.append(profile.stations, np.interp(profile.edges, profile.ground[:, 0], profile.stations))
    span = length * 10 ** rng.uniform(np.log10(min_depth / length), 0, circles)
    middle = np.where(rng.random(circles) < 0.5, rng.uniform(0, length, circles), rng.choice(spots, circles))
    left = middle - span * np.clip(rng.uniform(-0.3, 1.3, circles), 0, 1)
    points = np.column_stack([left, left + span, np.minimum(rng.uniform(0, 1.05, circles), 1) ** 1.5])
    fs = np.concatenate([rate(part)[0] for part in np.array_split(points, circles // 3000)])

    size, order = np.round(np.log2(span)), np.argsort(fs)
    distinct = np.sort(np.unique((size + 100 * np.round(middle / 2**size))[order], return_index=True)[1])
    points = points[order[distinct[:12]]]
    offsets = np.array(list(product((0, -1, 1), repeat=3)))
    for step in np.geomspace(0.25, 2e-4, 40):
        span = points[:, 1] - points[:, 0]
        spacing = step * np.column_stack([span, span, points[:, 2]]) * rng.uniform(0.2, 1, points.shape)
        grids = points[:, None] + offsets * spacing[:, None]
        fs = rate(grids.reshape(-1, 3))[0].reshape(len(points), -1)
        points = grids[np.arange(len(points)), fs.argmin(axis=1)]
    fs, arcs = rate(points)
    x, y, radius, _, _ = arcs[fs.argmin()]
    return fs.min(), {"center": [x + profile.origin[0], y + profile.origin[1]], "radius": radius}


def _rate(method, min_depth, points):
    """FS on arcs between two stations, with a share of the deepest angle that does not overhang."""
    profile = method.slope.profile
    (xa, xb), (ya, yb) = (np.interp(points[:, :2].T, profile.stations, axis) for axis in profile.ground.T)
    tilt = np.arctan2(yb - ya, xb - xa)
    angle = np.clip(points[:, 2], 2e-3, 1) * (np.pi / 2 - np.abs(tilt)) + 1e-12
    radius = np.hypot(xb - xa, yb - ya) / 2 / np.sin(angle)
    x = (xa + xb) / 2 - radius * np.cos(angle) * np.sin(tilt)
    y = (ya + yb) / 2 + radius * np.cos(angle) * np.cos(tilt)
    arcs = np.column_stack([x, y, radius, xa, xb])
    corner_x, corner_y = profile.ground.T[:, :, None]
    between = (profile.stations[:, None] > points[:, 0]) & (profile.stations[:, None] < points[:, 1])
    exposed = between & (np.hypot(corner_x - x, corner_y - y) > radius * (1 + 1e-12)) & (corner_y < y)
    usable = (xb - xa >= min_depth) & ~exposed.any(axis=0)
    slices = method.cut(arcs[usable])
    fs = np.full(len(points), np.inf)
    fs[usable] = np.where(slices.masses[:, GREATEST_DEPTH] >= min_depth, method.solve(slices, method.mean), np.inf)
    return np.nan_to_num(fs, nan=np.inf, posinf=np.inf), arcs
