"""Direct Monte Carlo, and the estimates from equally likely samples."""

from math import ceil, inf, isnan, nan, sqrt
from typing import Any

from scipy.special import betaincinv

from slopedist._seams import Design, Runner, Tally

Z95 = 1.959963984540054


def monte_carlo(runner: Runner, design: Design, samples: int, target_cov: float | None) -> None:
    """Evaluate ``samples`` points, or grow the sample in rounds until it meets the target.

    A round's size follows from the last round's counts alone, so the run ends at the same size on any
    number of workers and after any interruption.
    """
    size = max(first_size(samples, target_cov, runner.block), min(runner.size, samples))
    while (reached := cov(runner.sample(design, size))) > (target_cov or inf) and size < samples:
        assert target_cov
        wanted = size * min((reached / target_cov) ** 2 * 1.02, 4)
        size = min(ceil(wanted / runner.block) * runner.block, samples)


def first_size(samples: int, target_cov: float | None, block: int) -> int:
    return min(ceil(100 / block) * block, samples) if target_cov else samples


def cov(tally: Tally) -> float:
    """The standard error of Pf over Pf."""
    return sqrt((tally.count - tally.failed) / (tally.count * tally.failed)) if tally.failed else inf


def binomial_interval(failed: int, unsolved: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval, from none of the unsolved having failed to all of them."""
    most = failed + unsolved
    return (
        float(betaincinv(failed, count - failed + 1, 0.025)) if failed else 0.0,
        float(betaincinv(most + 1, count - most, 0.975)) if most < count else 1.0,
    )


def estimate(tally: Tally, with_risk: bool) -> dict[str, Any]:
    """The summary's figures. Pf counts an unsolved sample as a failure."""
    figures: dict[str, Any] = {
        "pf": (tally.failed + tally.unsolved) / tally.count if tally.count else nan,
        "pf_interval": binomial_interval(tally.failed, tally.unsolved, tally.count),
        "cov": cov(tally),
    }
    if tally.finite:
        figures["fs_mean"] = tally.fs_mean
    if tally.finite > 1:
        figures["fs_std"] = sqrt(tally.fs_scatter / (tally.finite - 1))
    if with_risk and not isnan(tally.loss) and (solved := tally.count - tally.unsolved):
        figures["risk"] = risk = tally.loss / solved
        if tally.failed > 1:
            margin = Z95 * sqrt(max(tally.loss_squared / solved - risk**2, 0) / (solved - 1))
            figures["risk_interval"] = (max(risk - margin, 0.0), risk + margin)
    return figures
