"""What active learning reports: the surrogate's figures on the way, and the result with its warnings at the end."""

from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.reliability._evaluations import Evaluations
from slopedist.reliability._intervals import lognormal_interval
from slopedist.reliability.active_learning._multiple_kriging import Surfaces
from slopedist.reliability.active_learning._pool import Pool
from slopedist.reliability.active_learning._verification import Verification

_ANY_PF = (0.0, 1.0)  # the interval that claims nothing

_CONTRADICTED = "The surrogate was far wrong at a point that it was sure of, so Pf cannot be trusted."
_UNVERIFIED = "Pf is the surrogate's own, and was not verified: its interval leaves out the surrogate's error."
_NO_FAILURE = "No failure was found, so Pf is not settled. Raise max_evaluations, or use subset simulation."
_UNSETTLED = "The run ended before Pf had settled; raise max_evaluations and run the study again."


def report_progress(evaluations: Evaluations, pool: Pool, measure: float) -> None:
    """Record an iteration, with the measure of the stopping rule that is nearest to being met."""
    evaluations.report(_pool_figures(pool) | {"pf_interval": _ANY_PF}, band=pool.band, measure=measure)


def report_result(
    evaluations: Evaluations,
    pool: Pool,
    learning_stopped_by: str | None,
    verification: Verification | None,
    surfaces: Surfaces | None,
) -> None:
    """Record the end of the run. The last three are None without learning, verification and multiple Kriging."""
    tables: dict[str, Array] = {}
    if surfaces:
        tables["surface_mode"] = surfaces.modes
        tables["surface_share"] = _surface_shares(pool, surfaces)

    if verification:
        figures = dict(verification.figures)
        tables["weight"] = verification.weight
        settled = verification.met_target and not verification.contradicted  # wherever the learning stopped
        warnings = [_CONTRADICTED] if verification.contradicted else []
    else:
        figures = _pool_figures(pool) | _unverified_risk(evaluations, pool, surfaces)
        settled = learning_stopped_by != "budget"
        warnings = [_UNVERIFIED]

    if not evaluations.failed.any() or not figures["pf"]:
        settled = False
        figures["pf_interval"] = _ANY_PF
        warnings.append(_NO_FAILURE)
    elif not settled:
        warnings.append(_UNSETTLED)

    stopped_by = _stopped_by(learning_stopped_by, verification)
    figures |= {"finished": True, "converged": settled, "stopped_by": stopped_by, "warnings": warnings}
    band = figures["pf_interval"] if verification else pool.band
    evaluations.report(figures, band=band, measure=figures["cov"], **tables)


def _pool_figures(pool: Pool) -> dict[str, Any]:
    """The surrogate's own Pf, with the pool's sampling error alone."""
    interval = lognormal_interval(pool.pf, error=pool.cov * pool.pf) if pool.pf else _ANY_PF
    return {"pf": pool.pf, "cov": pool.cov, "pf_interval": interval, "pf_surrogate": pool.pf}


def _surface_shares(pool: Pool, surfaces: Surfaces) -> Array:
    """Each representative surface's share of the surrogate's Pf."""
    prediction = pool.sample.prediction
    failing_weight = pool.sample.weight * prediction.failure_probability
    by_surface = np.bincount(prediction.mode, failing_weight, len(surfaces.modes))
    return np.asarray(by_surface / (by_surface.sum() or 1))


def _unverified_risk(evaluations: Evaluations, pool: Pool, surfaces: Surfaces | None) -> dict[str, Any]:
    """Pf times the mean sliding area: that of the surfaces by their shares, or else that of the failures evaluated."""
    if surfaces:
        if surfaces.areas is None:
            return {}
        return {"risk": pool.pf * float(_surface_shares(pool, surfaces) @ surfaces.areas)}
    failures = np.flatnonzero(evaluations.failed)
    if not (evaluations.has_area and failures.size):
        return {}
    return {"risk": pool.pf * float(evaluations.losses(failures).mean())}


def _stopped_by(learning_stopped_by: str | None, verification: Verification | None) -> str:
    """Why each stage ended, such as "band, then target"."""
    causes = [learning_stopped_by] if learning_stopped_by else []
    if verification:
        causes.append(_verification_stopped_by(verification))
    return ", then ".join(causes)


def _verification_stopped_by(verification: Verification) -> str:
    if verification.met_target:
        return "target"
    return "surprise" if verification.contradicted else "budget"
