"""How a stored run fails: which soil slides, and in which ways."""

from collections import defaultdict

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist._seams import Array, Outcomes
from slopedist._units import UNITS
from slopedist.analysis._cells import above_surface_probability, cell_layers, crossing_probability, layer_at_depth
from slopedist.analysis._samples import Samples
from slopedist.analysis._surfaces import SURFACE_VARIABLES, has_surfaces, surface_points
from slopedist.geometry._profile import Profile
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section

_DEEP = 0.1  # A slide is deep if it dips under its toe by more than this share of the relief.
_LIFT = 1e-4  # Lifted by this share of the relief, a surface along the top of a layer does not count as in it.


def sliding_probability(run: xr.Dataset) -> xr.DataArray:
    """The probability that each cell's centre is in a mass that slides. Unsolved samples have no mass.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of a section or an infinite slope.

    Returns
    -------
    xarray.DataArray
        Over ``(y, x)``, the centres of the cells in m or ft, and NaN outside the soil. For an infinite slope it is
        over ``y``, which is minus the depth. `slopedist.plot.sliding_map` draws it.

    Raises
    ------
    InputError
        If the run has no slip surfaces, or its samples have no `weights`.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> sliding = sd.analysis.sliding_probability(xr.open_zarr("slope.zarr"))
    >>> in_the_face = sliding.sel(x=28, y=10, method="nearest")
    >>> far_from_the_toe = sliding.sel(x=63, y=1, method="nearest")
    >>> float(in_the_face) > 0, float(far_from_the_toe)
    (True, 0.0)
    """
    samples = Samples(run)
    if not has_surfaces(run):
        raise InputError("this run has no slip surfaces")
    is_outside = cell_layers(samples) < 0
    sliding = above_surface_probability(crossing_probability(samples))
    return xr.DataArray(
        np.where(is_outside, np.nan, sliding),
        coords=[run[axis] for axis in samples.axes],
        name="sliding",
        attrs={"units": "1", "long_name": "probability of sliding"},
    )


def failure_modes(run: xr.Dataset) -> xr.Dataset:
    """The probability, the share of all failures and the mean sliding area of each way to fail.

    The slides of a section are told apart by their direction, the lowest layer that they reach, and whether they dip
    under their exit by more than a tenth of the relief ("deep") or not ("shallow"). Those of an infinite slope are
    told apart by their layer. Any other model has the one mode "failure". Unsolved samples are the mode "unsolved".

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.

    Returns
    -------
    xarray.Dataset
        Along ``mode``, which names each in words, the likeliest first: its ``pf``, its ``share`` of all failures,
        and its mean ``area`` in m2 or ft2, or NaN where there is none.

    Raises
    ------
    InputError
        If the run's samples have no `weights`.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> modes = sd.analysis.failure_modes(xr.open_zarr("slope.zarr"))
    >>> str(modes.mode.values[0])
    'deep, to the right, in firm clay'
    >>> round(float(modes.share.sum()), 6)
    1.0
    """
    samples = Samples(run)
    mode_pf: dict[str, float] = defaultdict(float)
    mode_risk: dict[str, float] = defaultdict(float)  # the sum of weight times area
    for failures in samples.failures([*SURFACE_VARIABLES, "area"]):
        labels = _mode_labels(samples, failures)
        for label in sorted(set(labels)):
            weight = failures["weight"] * (labels == label)
            mode_pf[label] += weight.sum()
            mode_risk[label] += weight @ np.nan_to_num(failures["area"]) if "area" in failures else np.nan
    unsolved = float(sum(stretch["weight"] @ np.isnan(stretch["fs"]) for stretch in samples.weighted()))
    if unsolved:
        mode_pf["unsolved"] = unsolved
        mode_risk["unsolved"] = np.nan

    modes = sorted(mode_pf, key=lambda label: -mode_pf[label])
    pf = np.array([mode_pf[label] for label in modes])
    risk = np.array([mode_risk[label] for label in modes])
    variables = {
        "pf": ("mode", pf),
        "share": ("mode", pf / (pf.sum() or 1)),
        "area": ("mode", risk / pf, {"units": UNITS[samples.study.units]["area"]}),
    }
    return xr.Dataset(variables, coords={"mode": modes})


def _mode_labels(samples: Samples, failures: Outcomes) -> Array:
    """The mode of each failure in words. The arrays hold Python strings, which ``+`` joins."""
    model = samples.study.model
    layer_names = np.array(samples.layer_names, object)
    if isinstance(model, Infinite):
        return "in " + layer_names[layer_at_depth(model, failures["depth"])]
    if not isinstance(model, Section) or not has_surfaces(samples.run):
        return np.full(len(failures["fs"]), "failure", object)
    profile = samples.profile
    points = np.nan_to_num(surface_points(failures, model) - profile.origin)
    levels = points[..., 1]
    is_deep = levels.min(axis=1) < levels[:, -1] - _DEEP * profile.relief
    depth = np.where(is_deep, "deep", "shallow").astype(object)
    direction = np.where(failures["exit_x"] > failures["entry_x"], "right", "left").astype(object)
    return depth + ", to the " + direction + ", in " + layer_names[_lowest_layer(profile, points)]


def _lowest_layer(profile: Profile, points: Array) -> Array:
    """The layer at each surface's lowest point within the soil. ``points`` are measured from the profile's origin."""
    x = points[..., 0]
    y = points[..., 1]
    layers = profile.layer_at(x.ravel(), y.ravel() + _LIFT * profile.relief).reshape(x.shape)
    lowest = np.where(layers < 0, np.inf, y).argmin(axis=1)
    return layers[np.arange(len(points)), lowest].clip(0)
