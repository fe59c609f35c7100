"""How a stored run fails: where, in which ways, and in what soil."""

from collections import defaultdict

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist._seams import Array, Outcomes
from slopedist._units import UNITS
from slopedist.analysis._samples import SURFACE, Samples, floors, traces
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._uncertainty import is_uncertain


def _axes(run: xr.Dataset) -> tuple[str, ...]:
    return tuple(axis for axis in ("y", "x") if axis in run.coords)


def _layers(samples: Samples) -> Array:
    """The layer at each stored cell; -1 outside the soil."""
    run, model = samples.run, samples.study.model
    if isinstance(model, Infinite):
        return _layer_at_depth(model, -run.y.values)
    x, y = np.meshgrid(run.x.values - samples.profile.origin[0], run.y.values - samples.profile.origin[1])
    return samples.profile.layer_at(x.ravel(), y.ravel()).reshape(x.shape)


def _layer_at_depth(model: Infinite, depth: Array) -> Array:
    return np.searchsorted(np.array([layer.top for layer in model.layers[1:]], float), depth - 1e-9 * model.depth)


def _has_surfaces(run: xr.Dataset) -> bool:
    return "entry_x" in run or "depth" in run


def _crossings(samples: Samples, part: Outcomes) -> Array:
    """The weight of the surfaces that pass under each cell's centre, and over that of the one beneath."""
    run, model = samples.run, samples.study.model
    if not isinstance(model, Section):
        strip = np.searchsorted(-run.y.values, part["depth"] * (1 + 1e-9)) - 1
        return np.bincount(strip.clip(0), part["weight"] * (strip >= 0), run.sizes["y"])
    rows, columns = run.sizes["y"], run.sizes["x"]
    cell = np.searchsorted(run.y.values, floors(part, run.x.values, model.base)) * columns + np.arange(columns)
    total = np.bincount(cell.ravel(), np.repeat(part["weight"], columns), (rows + 1) * columns)  # NaN sorts last
    return total[: rows * columns].reshape(rows, columns)


def sliding_probability(run: xr.Dataset) -> xr.DataArray:
    """The probability that each cell's centre is in a mass that slides. Unsolved samples have no mass."""
    samples = Samples(run)
    if not _has_surfaces(run):
        raise InputError("this run has no slip surfaces")
    layers = _layers(samples)
    total = sum((_crossings(samples, part) for part in samples.failures(SURFACE)), np.zeros(layers.shape))
    above = np.cumsum(total, axis=0) if layers.ndim > 1 else np.cumsum(total[::-1])[::-1]
    attrs = {"units": "1", "long_name": "probability of sliding"}
    return xr.DataArray(
        np.where(layers < 0, np.nan, above), [run[axis] for axis in _axes(run)], name="sliding", attrs=attrs
    )


def failure_modes(run: xr.Dataset) -> xr.Dataset:
    """Along ``mode``: the ``pf``, ``share`` of all failures, and mean ``area`` of each way to fail.

    Slides are told apart by their direction, the lowest layer that they reach, and whether they dip under
    their exit by more than a tenth of the relief ("deep") or not ("shallow").
    """
    samples, sums = Samples(run), defaultdict[str, Array](lambda: np.zeros(2))
    model, names = samples.study.model, np.array(samples.layer_names, object)
    for part in samples.failures([*SURFACE, "area"]):
        labels = np.full(len(part["fs"]), "failure", object)
        if isinstance(model, Infinite):
            labels = "in " + names[_layer_at_depth(model, part["depth"])]
        elif isinstance(model, Section) and _has_surfaces(run):
            profile, points = samples.profile, np.nan_to_num(traces(part, model.base) - samples.profile.origin)
            x, y = points[np.arange(len(points)), points[..., 1].argmin(axis=1)].T
            raised = points.reshape(-1, 2).T + np.array([[0], [1e-4 * profile.relief]])
            layer = profile.layer_at(*raised).reshape(len(x), -1)
            lowest = layer[np.arange(len(x)), np.where(layer < 0, np.inf, points[..., 1]).argmin(axis=1)].clip(0)
            way = np.where(part["exit_x"] > part["entry_x"], ", to the right, in ", ", to the left, in ").astype(object)
            labels = (
                np.where(y < points[:, -1, 1] - 0.1 * profile.relief, "deep", "shallow").astype(object)
                + way
                + names[lowest]
            )
        for label in set(labels):
            weight = part["weight"] * (labels == label)
            sums[label] += [weight.sum(), weight @ np.nan_to_num(part["area"]) if "area" in part else np.nan]
    if unsolved := sum(part["weight"] @ np.isnan(part["fs"]) for part in samples.parts()):
        sums["unsolved"] += [unsolved, np.nan]
    modes = sorted(sums, key=lambda label: -sums[label][0])
    pf, loss = np.reshape([sums[label] for label in modes], (-1, 2)).T
    area = ("mode", loss / pf, {"units": UNITS[samples.study.units]["area"]})
    return xr.Dataset({"pf": ("mode", pf), "share": ("mode", pf / (pf.sum() or 1)), "area": area}, {"mode": modes})


def mean_given_failure(run: xr.Dataset, first: int | None = None) -> xr.Dataset:
    """The mean of each uncertain property or variable over the solved samples that fail; NaN if none does.

    ``first`` uses only so many samples of a Monte Carlo run. Fields that were not stored are rebuilt.
    """
    samples, axes, mass = Samples(run, first), _axes(run), 0.0
    totals = {name: np.zeros([run.sizes[axis] for axis in axes]) for name in samples.inputs}
    for part in samples.with_inputs():
        rows = np.flatnonzero((part["fs"] < samples.threshold) & (part["weight"] > 0))
        mass += part["weight"][rows].sum()
        for name, total in totals.items():
            total += np.tensordot(part["weight"][rows], part[name][rows], 1)
    variables = {name: (axes, total / (mass or np.nan), samples.describe(name)) for name, total in totals.items()}
    return xr.Dataset(variables, {axis: run[axis] for axis in axes})


def sensitivity(run: xr.Dataset, first: int | None = None) -> xr.Dataset:
    """Along ``input``, most important first, with its ``layer`` and ``property``: the ``effect`` on FS of one
    standard deviation of that input, the others held, and its ``share`` of all the squared effects.

    A field enters as its average over its layer, each cell counted as often as a failure's surface passes through
    it (for unit weight, under it). The attribute ``explained`` is the share of FS's variance that this accounts for.
    """
    samples, axes = Samples(run, first), _axes(run)
    if not samples.inputs:
        raise InputError("nothing in this study is uncertain")
    averages = _averages(samples) if axes else {("", name): np.ones(1) for name in samples.inputs}
    moments, origin = np.zeros((len(averages) + 2,) * 2), None
    for part in samples.with_inputs():
        rows = np.flatnonzero(np.isfinite(part["fs"]) & (part["weight"] > 0))
        columns = [
            part[name].reshape(len(part["fs"]), -1)[:, cells > 0] @ cells[cells > 0]
            for (_, name), cells in averages.items()
        ]
        table = np.column_stack([*columns, part["fs"]])[rows]
        origin = table[0] if origin is None and len(rows) else origin
        table = np.column_stack([table - (0 if origin is None else origin), np.ones(len(rows))])
        moments += table.T @ (table * part["weight"][rows, None])
    if origin is None:
        raise InputError("no sample of this run has a finite FS")
    mean = moments[-1, :-1] / moments[-1, -1]
    covariance = moments[:-1, :-1] / moments[-1, -1] - np.outer(mean, mean)
    spread = np.sqrt(np.maximum(np.diag(covariance), 0)) + 1e-300
    correlation = covariance / spread / spread[:, None]
    standard = np.linalg.lstsq(correlation[:-1, :-1], correlation[:-1, -1], rcond=1e-8)[0]
    layers, names = map(list, zip(*averages, strict=True))
    labels = [f"{name} of {layer}" if layer else name for layer, name in averages]
    result = xr.Dataset(
        {"effect": ("input", standard * spread[-1]), "share": ("input", standard**2 / (standard @ standard or 1))},
        {"input": labels, "layer": ("input", layers), "property": ("input", names)},
        {"explained": float(standard @ correlation[:-1, -1])},
    )
    return result.sortby("share", ascending=False)


def _averages(samples: Samples) -> dict[tuple[str, str], Array]:
    layers, averages = _layers(samples), {}
    crossed = np.zeros(layers.shape)
    for part in samples.failures(SURFACE) if _has_surfaces(samples.run) else ():
        crossed += _crossings(samples, part)
    above = np.cumsum(crossed, axis=0) if layers.ndim > 1 else np.cumsum(crossed[::-1])[::-1]
    for number, (label, layer) in enumerate(zip(samples.layer_names, samples.study.model.layers, strict=True)):  # type: ignore[union-attr]
        for name in samples.inputs:
            cells = (layers == number) * ((above if name == "unit_weight" else crossed) + 1e-9)
            if is_uncertain(getattr(layer, name)) and cells.any():
                averages[label, name] = cells.ravel() / cells.sum()
    return averages
