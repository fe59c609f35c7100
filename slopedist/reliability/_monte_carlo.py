"""Direct Monte Carlo, and the estimates from equally likely samples.

With k failures among n samples,

    Pf = k / n,    COV = sqrt((1 - Pf) / (n Pf)).
"""

from math import ceil, inf, isnan, nan, sqrt
from typing import Any

from slopedist._seams import Design, Runner
from slopedist._tally import Tally
from slopedist.reliability._intervals import binomial_interval

_Z95 = 1.959963984540054  # the half-width of a normal 95% interval, in standard errors
_FIRST_ROUND = 100  # samples, in a run with a target COV
_OVERSHOOT = 1.02  # on the size that should meet the target: a few samples more, against one round more
_MOST_GROWTH = 4  # of the sample in one round, since a few failures say little about the size that is needed


def monte_carlo(runner: Runner, design: Design, samples: int, target_cov: float | None) -> None:
    """Evaluate ``samples`` points, or grow the sample in rounds until it meets the target.

    A round's size follows from the last round's counts alone, so the run ends at the same size on any
    number of workers and after any interruption.
    """
    recorded = min(runner.size, samples)
    size = max(first_size(samples, target_cov, runner.block), recorded)
    while True:
        cov = _cov(runner.sample(design, size))
        if not target_cov or cov <= target_cov or size >= samples:
            return
        growth = min((cov / target_cov) ** 2 * _OVERSHOOT, _MOST_GROWTH)
        size = min(_whole_blocks(size * growth, runner.block), samples)


def first_size(samples: int, target_cov: float | None, block: int) -> int:
    """The number of samples in the first round of a new run."""
    if not target_cov:
        return samples
    return min(_whole_blocks(_FIRST_ROUND, block), samples)


def estimate(tally: Tally, with_risk: bool) -> dict[str, Any]:
    """The summary's figures. Pf counts an unsolved sample as a failure."""
    figures: dict[str, Any] = {
        "pf": (tally.failed + tally.unsolved) / tally.count if tally.count else nan,
        "pf_interval": binomial_interval(tally.failed, tally.unsolved, tally.count),
        "cov": _cov(tally),
    }
    if tally.finite:
        figures["fs_mean"] = tally.fs_mean
    if tally.finite > 1:
        figures["fs_std"] = sqrt(tally.fs_scatter / (tally.finite - 1))
    if with_risk:
        figures |= _risk(tally)
    return figures


def _whole_blocks(samples: float, block: int) -> int:
    return ceil(samples / block) * block


def _cov(tally: Tally) -> float:
    if not tally.failed:
        return inf
    return sqrt((tally.count - tally.failed) / (tally.count * tally.failed))


def _risk(tally: Tally) -> dict[str, Any]:
    """The mean loss of the solved samples, with its interval. A loss is the sliding area of a failure, or else 0."""
    solved = tally.count - tally.unsolved
    if isnan(tally.loss) or not solved:
        return {}
    risk = tally.loss / solved
    if tally.failed <= 1:
        return {"risk": risk}
    variance = max(tally.loss_squared / solved - risk**2, 0)
    half_width = _Z95 * sqrt(variance / (solved - 1))
    return {"risk": risk, "risk_interval": (max(risk - half_width, 0.0), risk + half_width)}
