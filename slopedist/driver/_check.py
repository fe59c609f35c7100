"""The factor of safety at the mean values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from slopedist._errors import RunError
from slopedist._seams import MESSAGE, Flag, Status
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._defaults import resolve
from slopedist.assembly._estimator import build_estimator
from slopedist.assembly._model import build, outside_inputs
from slopedist.driver._warnings import FLAG_WARNINGS
from slopedist.driver._yield_acceleration import find_yield_acceleration, has_yield_acceleration
from slopedist.store._schema import FLOW_VARIABLES
from slopedist.study._study import Study

_NOT_OF_SURFACE = {
    "fs",
    "status",
    "flags",
    "area",
    "rejected",
    "rival_fs",
    "mode",
    "iterations",
    MESSAGE,
    *FLOW_VARIABLES,
}
"""The outcomes that do not say where the critical surface lies."""


@dataclass(frozen=True, kw_only=True)
class Check:
    """The factor of safety (FS) and the critical surface with every value at its mean, as `check` finds them.

    A figure that does not apply to the model is None.

    Attributes
    ----------
    fs : float
        The factor of safety, or the value of a limit-state function.
    area : float or None
        The area of the sliding mass, in m2 or ft2.
    surface : mapping or None
        The critical surface, in m or ft, under the names that a store gives it. In a section, ``entry_x`` and
        ``exit_x`` are its head and toe. A circle has ``center_x``, ``center_y`` and ``radius``, and a surface that
        need not be one has the lists ``surface_x`` and ``surface_y``. An infinite slope's plane has a ``depth``.
    rejected : int or None
        The number of trial surfaces that had no admissible solution.
    elements : int or None
        The number of finite elements.
    mesh_error : float or None
        The share of FS by which the mesh may be wrong: the gap between strength reduction and the lower bound on it, at
        the mean values or on average in pilot realizations, whichever is more.
    discharge : float or None
        With seepage through soil of known conductivity: the water that leaves a unit length of the slope, in m2/s or
        ft2/s. This and the next are the largest over time.
    exit_gradient : float or None
        The largest hydraulic gradient where water leaves the ground. At a sharp corner it grows as the mesh is refined.
    exit_level : float or None
        In steady seepage, the highest level at which water seeps out of the ground into the air.
    critical_time : float or None
        For flow in time, the hours after which FS is lowest.
    rain_depth : float or None
        The rain that falls within the analysis, before any factor, in mm or inches.
    dimension : int
        The number of independent standard normals that make one realization.
    variance_kept : float or None
        The share of a random field's variance that its expansion keeps, in the layer where that is least.
    measurements : mapping or None
        What was read from the table of measurements: its ``file``, the numbers of ``readings`` used and
        ``left_out``, and the columns that were ``used`` and ``left``.
    warnings : tuple of str
        Reasons to look twice at the study or at this result.
    yield_acceleration : float or None
        The ``kh`` at which FS is 1, as a fraction of g, with ``kv`` as it is. It is 0 if the slope fails unshaken, and
        None if it stands at a ``kh`` of 2, or has an external solver. It takes a few more searches, which are made
        when it is first read.

    Examples
    --------
    >>> import slopedist as sd
    >>> result = sd.check(sd.load_study("slope.toml"))
    >>> sorted(result.surface)
    ['center_x', 'center_y', 'entry_x', 'exit_x', 'radius']
    >>> result.variance_kept > 0.99
    True
    """

    fs: float
    area: float | None = None
    surface: Mapping[str, Any] | None = None
    rejected: int | None = None
    elements: int | None = None
    mesh_error: float | None = None
    discharge: float | None = None
    exit_gradient: float | None = None
    exit_level: float | None = None
    critical_time: float | None = None
    rain_depth: float | None = None
    dimension: int
    variance_kept: float | None = None
    measurements: Mapping[str, Any] | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def yield_acceleration(self) -> float | None:
        find = vars(self).get("_find_yield_acceleration")
        return find() if find else None


def check(study: Study) -> Check:
    """Validate a study in full, and find its FS and critical surface with every value at its mean.

    Nothing is sampled or written, so this is the quick test of a study before a run.

    Parameters
    ----------
    study : Study
        The study, from `load_study` or made in Python.

    Returns
    -------
    Check
        The factor of safety, the critical surface and any warnings.

    Raises
    ------
    InputError
        If the study, or a file that it names, cannot be used.
    RunError
        If the model has no solution at the mean values.

    Examples
    --------
    >>> import slopedist as sd
    >>> result = sd.check(sd.load_study("slope.toml"))
    >>> round(result.fs, 1)
    1.4
    >>> round(result.yield_acceleration, 1)
    0.1
    """
    study = resolve(study)
    outside_inputs(study)
    setup: Setup = {}
    built = build(study, setup, means_only=True)
    build_estimator(study, built).require_suitable()
    outcome = _outcome_at_means(built)
    surface = {name: value for name, value in outcome.items() if name not in _NOT_OF_SURFACE}
    result = Check(
        fs=outcome["fs"],
        area=outcome.get("area"),
        surface=surface or None,
        rejected=outcome.get("rejected"),
        elements=built.facts.get("elements"),
        mesh_error=built.facts.get("mesh_error"),
        discharge=outcome.get("discharge"),
        exit_gradient=outcome.get("exit_gradient"),
        exit_level=outcome.get("exit_level"),
        critical_time=outcome.get("critical_time"),
        rain_depth=built.facts.get("rain_depth"),
        dimension=built.model.dimension,
        variance_kept=built.facts.get("variance_kept"),
        measurements=built.facts.get("measurements"),
        warnings=(*built.notes, *_outcome_warnings(outcome)),
    )
    if has_yield_acceleration(study):
        # It is no field, so that results stay equal by their figures alone.
        vars(result)["_find_yield_acceleration"] = partial(find_yield_acceleration, study, setup, result.fs)
    return result


def _outcome_at_means(built: Built) -> dict[str, Any]:
    """The solved outcome as plain Python values. Those that are NaN do not apply, and are left out."""
    outcome = {name: values.tolist()[0] for name, values in built.model.at_means().items()}
    if outcome["status"] != Status.SOLVED:
        cause = f": {outcome[MESSAGE]}" if outcome.get(MESSAGE) else ""
        raise RunError(f"the model has no solution at the mean values{cause}")
    return {name: value for name, value in outcome.items() if not _is_nan(value)}


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _outcome_warnings(outcome: Mapping[str, Any]) -> list[str]:
    flags = outcome["flags"]
    warnings = [f"At the mean values {text}." for flag, text in FLAG_WARNINGS.items() if flag & flags]
    if outcome["fs"] == math.inf and "area" in outcome:
        warnings.append("At the mean values FS is infinite: active supports hold the mass alone, or nothing drives it.")
    uncracked_fs = outcome.get("rival_fs")
    if uncracked_fs and flags & Flag.CRACKED:
        simplified = "Bishop's" if "radius" in outcome else "Janbu's corrected"
        warnings.append(f"Without that crack, {simplified} method gives {uncracked_fs:.3f} on the same surface.")
    return warnings
