"""An audit's result: as users get it, in words, and as its run's store keeps it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slopedist.driver._summary import Summary
from slopedist.driver._wording import probability_figure, probability_text
from slopedist.store._audit import read_audit

HEADINGS = ("Check", "Probability of failure", "FS over the run's", "Samples")


@dataclass(frozen=True, kw_only=True)
class Audit:
    """How far the numerical settings and the mechanics move a run's probability of failure (Pf), as `audit` finds it.

    Attributes
    ----------
    pf : float
        The run's own Pf.
    pf_interval : (float, float)
        Its 95% interval.
    checks : tuple of mapping
        Each check's ``name``; the ``settings`` that it changed, by their dotted keys; its ``pf`` and ``pf_interval``;
        ``fs_ratio``, its FS over the run's where that is nearest to 1; and its numbers of ``evaluations`` and of those
        ``unsolved``, which count as failures.
    bracket : (float, float) or None
        Pf by strength reduction and by the lower bound, between which that of plasticity lies, apart from the error of
        sampling. None if finite elements cannot model the slope, or find a slide that the run's limits leave out.
    advice : str
        A sentence that says which setting to change, if any.
    warnings : tuple of str
        The checks that could not be made, and reasons to look twice at the others.

    Examples
    --------
    >>> import slopedist as sd
    >>> clay = sd.Layer(
    ...     unit_weight=18,
    ...     cohesion=sd.Uncertain(distribution="lognormal", mean=30, cov=0.3),
    ...     autocorrelation=sd.Autocorrelation(kind="gaussian", scale_of_fluctuation=1),
    ... )
    >>> study = sd.Study(model=sd.Infinite(angle=15, depth=4, layers=[clay]), fields=sd.Fields(terms=2))
    >>> run = sd.run(study, "two_terms.zarr")
    >>> result = sd.audit("two_terms.zarr")
    >>> [check["name"] for check in result.checks]
    ['finer_cells', 'all_terms']
    >>> result.checks[1]["pf"] > 2 * result.pf
    True
    """

    pf: float
    pf_interval: tuple[float, float]
    checks: tuple[Mapping[str, Any], ...]
    bracket: tuple[float, float] | None = None
    advice: str
    warnings: tuple[str, ...] = ()


def stored_audit(store: Path, summary: Summary) -> Audit | None:
    """None if the run has no audit, or has gone on since."""
    figures = read_audit(store)
    if not figures or figures.pop("evaluations") != summary.evaluations or figures["pf"] != summary.pf:
        return None
    figures.update({name: tuple(value) for name, value in figures.items() if isinstance(value, list)})
    return Audit(**figures)


def check_rows(result: Audit) -> list[tuple[str, str, str, str]]:
    """Under the HEADINGS, with the run itself first."""
    rows = [("The run", probability_text(result.pf, result.pf_interval), "", "")]
    for check in result.checks:
        samples = f"{check['evaluations']:,}"
        if check["unsolved"]:
            samples += f", {check['unsolved']:,} unsolved"
        pf = probability_text(check["pf"], check["pf_interval"])
        rows.append((check["name"], pf, f"{check['fs_ratio']:.3f}", samples))
    return rows


def conclusions(result: Audit) -> list[str]:
    """Sentences to go under those rows."""
    if not result.bracket:
        return [result.advice]
    low, high = (probability_figure(pf, upper=result.bracket[1]) for pf in result.bracket)
    return [f"By the two bounds of plasticity, Pf lies between about {low} and {high}.", result.advice]
