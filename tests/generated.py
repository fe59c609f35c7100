"""Sections drawn at random, and a brute-force search of their circles that shares nothing with slopedist's."""

from functools import partial
from itertools import product

import numpy as np

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
from slopedist.geometry._slices import GREATEST_DEPTH


def generated(seed):
    """Steps, benches, small cuts, seams, loads, water and trends, on slopes from 0.3 m to 300 m high."""
    rng = np.random.default_rng(seed)
    height = 10 ** rng.uniform(-0.5, 2.5)
    ground = _ground(rng, height)
    base = -height * rng.uniform(0.1, 1.2)
    model = {"ground": ground, "base": base, "layers": _layers(rng, height, base, width=ground[-1, 0])}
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
        _bishops_method(study)
    except sd.InputError:  # a layer that others cover
        return generated([seed, 1] if np.isscalar(seed) else [*seed, 1])
    return study


def _ground(rng, height):
    """Faces that fall to the right, with room behind the crest and past the toe."""
    faces = rng.integers(1, 5)
    drops = 10 ** rng.uniform(-1.7, 0, faces)
    steps = [(height * rng.uniform(3, 6), 0)]
    for drop in height * drops / drops.sum():
        vertical_steep_or_gentle = [0, rng.uniform(0.2, 1), rng.uniform(1, 4)]
        run = drop * rng.choice(vertical_steep_or_gentle, p=[0.12, 0.28, 0.6])
        bench = height * 10 ** rng.uniform(-1.5, 0)
        steps += [(run, -drop), (bench, 0)]
    steps[-1] = (height * rng.uniform(3, 6), 0)
    ground = np.cumsum([(0, height), *steps], axis=0)
    return np.maximum(ground, 0)


def _layers(rng, height, base, width):
    """One to three soils with dipping tops, some of them under a thin weak seam."""
    layers = [_soil(rng, height)]
    level = height * rng.uniform(0.3, 0.9)
    for _ in range(rng.integers(3)):
        level -= (level - base) * rng.uniform(0.1, 0.6)
        top = np.array([[0, level], [width, level + (level - base) * rng.uniform(-0.3, 0.2)]])
        if rng.random() < 0.4:
            thickness = height * rng.uniform(0.01, 0.06)
            seam = {"unit_weight": 18, "cohesion": height * rng.uniform(0, 0.5), "friction_angle": rng.uniform(8, 20)}
            layers.append(seam | {"top": top})
            top = top - [0, thickness]
            level -= thickness
        layers.append(_soil(rng, height) | {"top": top})
    return layers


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


def _bishops_method(study):
    """Bishop's method on this section. A surface is given only so that the model is built with no search."""
    base = study.model.base
    left, right = np.array(study.model.ground)[[1, -2]] + [[-1e-3, 0], [1e-3, 0]]
    line = [left, [left[0] + 1e-4, base], [right[0] - 1e-4, base], right]
    given = sd.Study(model=study.model, stability={"method": "janbu", "polyline": line})
    return build(resolve(given), {}).model.section.method(0)


def brute_force(study, circles=30_000):
    """The lowest FS of so many random circles, and of ever finer grids around the best dozen.

    Returns that FS, and the circle as a user would give it. A trial is a row: the stations of a circle's two ends, and
    its share of the deepest angle that does not overhang.
    """
    rng = np.random.default_rng(0)
    method = _bishops_method(study)
    profile = method.slope.profile
    min_depth = resolve(study).stability.min_depth
    fs_of = partial(_fs_of, method, min_depth)

    trials, groups = _random_trials(rng, profile, min_depth, circles)
    order = np.argsort(np.concatenate([fs_of(part) for part in np.array_split(trials, circles // 3000)]))
    _, lowest_in_group = np.unique(groups[order], return_index=True)
    best = _refine(rng, fs_of, trials[order[np.sort(lowest_in_group)[:12]]])

    fs = fs_of(best)
    x, y, radius = _arcs(profile, best)[fs.argmin(), :3]
    return fs.min(), {"center": [x + profile.origin[0], y + profile.origin[1]], "radius": radius}


def _random_trials(rng, profile, min_depth, count):
    """Trials, and for each a number that it shares with those of like size and place.

    Half of them lie anywhere, and half around the corners of the ground and the layers. Sizes are log-uniform.
    """
    length = profile.stations[-1]
    corners = np.append(profile.stations, np.interp(profile.edges, profile.ground[:, 0], profile.stations))
    span = length * 10 ** rng.uniform(np.log10(min_depth / length), 0, count)
    middle = np.where(rng.random(count) < 0.5, rng.uniform(0, length, count), rng.choice(corners, count))
    left = middle - span * np.clip(rng.uniform(-0.3, 1.3, count), 0, 1)
    depth = np.minimum(rng.uniform(0, 1.05, count), 1) ** 1.5
    size = np.round(np.log2(span))
    return np.column_stack([left, left + span, depth]), size + 100 * np.round(middle / 2**size)


def _refine(rng, fs_of, trials):
    """Move each trial to the lowest of a grid around it, on ever finer grids."""
    offsets = np.array(list(product((0, -1, 1), repeat=3)))
    for step in np.geomspace(0.25, 2e-4, 40):
        span = trials[:, 1] - trials[:, 0]
        spacing = step * np.column_stack([span, span, trials[:, 2]]) * rng.uniform(0.2, 1, trials.shape)
        grids = trials[:, None] + offsets * spacing[:, None]
        fs = fs_of(grids.reshape(-1, 3)).reshape(len(trials), -1)
        trials = grids[np.arange(len(trials)), fs.argmin(axis=1)]
    return trials


def _arcs(profile, trials):
    """A row for each trial: the x and y of its centre, its radius, and the x of its two ends."""
    left_x, right_x = np.interp(trials[:, :2].T, profile.stations, profile.ground[:, 0])
    left_y, right_y = np.interp(trials[:, :2].T, profile.stations, profile.ground[:, 1])
    tilt = np.arctan2(right_y - left_y, right_x - left_x)
    half_angle = np.clip(trials[:, 2], 2e-3, 1) * (np.pi / 2 - np.abs(tilt)) + 1e-12
    radius = np.hypot(right_x - left_x, right_y - left_y) / 2 / np.sin(half_angle)
    x = (left_x + right_x) / 2 - radius * np.cos(half_angle) * np.sin(tilt)
    y = (left_y + right_y) / 2 + radius * np.cos(half_angle) * np.cos(tilt)
    return np.column_stack([x, y, radius, left_x, right_x])


def _fs_of(method, min_depth, trials):
    """Infinite for a trial that leaves the soil, is too small, or has no solution."""
    profile = method.slope.profile
    arcs = _arcs(profile, trials)
    x, y, radius = arcs[:, :3].T
    left_x, right_x = arcs[:, 3:].T
    corner_x, corner_y = profile.ground.T[:, :, None]
    between_ends = (profile.stations[:, None] > trials[:, 0]) & (profile.stations[:, None] < trials[:, 1])
    under_arc = (np.hypot(corner_x - x, corner_y - y) > radius * (1 + 1e-12)) & (corner_y < y)
    usable = (right_x - left_x >= min_depth) & ~(between_ends & under_arc).any(axis=0)
    slices = method.cut(arcs[usable])
    fs = np.full(len(trials), np.inf)
    fs[usable] = np.where(slices.masses[:, GREATEST_DEPTH] >= min_depth, method.solve(slices, method.mean), np.inf)
    return np.nan_to_num(fs, nan=np.inf, posinf=np.inf)
