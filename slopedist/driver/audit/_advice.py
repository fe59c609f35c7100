"""What an audit's checks come to: the bracket on Pf, and the setting to change."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from slopedist.driver._wording import probability_figure
from slopedist.driver.audit._checks import BOUNDS, MECHANICS, Variant
from slopedist.reliability._audit import ROUGH_COV, Audited

# A change of Pf counts if it is over all of these. They are compared on a logarithmic scale.
_LEAST_CHANGE = 0.15
_OWN_ERRORS = 2.0  # standard errors of the check's correction
_WHOLE_ERRORS = 1.0  # those with the error of the run's samples

_WIDE_BRACKET = 3.0  # the factor from the run's Pf to that of the lower bound, over which that confirms nothing


class Finding(NamedTuple):
    variant: Variant
    result: Audited

    def differs_from(self, pf: float) -> bool:
        own = self.result
        if not (own.pf and pf):
            return not own.interval[0] <= pf <= own.interval[1]
        by_correction = _OWN_ERRORS * _log_error(own.own_error, own.pf)
        least = max(_LEAST_CHANGE, by_correction, _WHOLE_ERRORS * _log_error(own.error, own.pf))
        return abs(math.log(own.pf / pf)) > least

    def is_over(self, pf: float) -> bool:
        return self.result.pf > pf and self.differs_from(pf)

    def is_under(self, pf: float) -> bool:
        return self.result.pf < pf and self.differs_from(pf)

    def is_rough_beside(self, pf: float) -> bool:
        return self.result.own_error > ROUGH_COV * max(self.result.pf, pf)


@dataclass(frozen=True)
class Comparison:
    """Of a run with this Pf and stability method."""

    pf: float
    method: str
    findings: Mapping[str, Finding]
    is_complete: bool  # whether every check could be made

    @property
    def bracket(self) -> tuple[float, float] | None:
        """Pf by strength reduction and by the lower bound, of which the run's own method may be one."""
        pf_by = {name: finding.result.pf for name, finding in self._mechanics.items()} | {self.method: self.pf}
        if not all(bound in pf_by for bound in BOUNDS) or self._have_crossed(pf_by):
            return None
        low, high = sorted(pf_by[bound] for bound in BOUNDS)  # They may cross by their errors.
        return low, high

    @property
    def warnings(self) -> list[str]:
        if self._is_of_another_slide:
            return ["The other methods search the whole section, and so find a slide that the run's limits leave out."]
        if not self.bracket and {self.method, *self.findings}.issuperset(BOUNDS):
            return ["The lower bound gives a lower Pf than strength reduction, so neither can be trusted here."]
        return []

    @property
    def advice(self) -> str:
        """One sentence. What leaves Pf too low goes first, then what may do so, and last what leaves it too high."""
        return self._what_raises_pf() or self._doubt() or self._what_lowers_pf() or self._all_clear()

    def _what_raises_pf(self) -> str | None:
        """A setting goes before the method, unless the method leaves Pf too low even with that."""
        raising = sorted((own for own in self._settings if own.is_over(self.pf)), key=lambda own: -own.result.pf)
        highest = raising[0].result.pf if raising else self.pf
        reduction = self._mechanics.get("strength_reduction")
        if reduction and reduction.is_over(highest):
            return f"This method leaves Pf too low: {self._change(reduction)}."
        if raising:
            return self._of_settings(raising)
        spencer = self._mechanics.get("spencer_noncircular")
        if spencer and spencer.is_over(self.pf) and not self.bracket:
            return f"With no bracket to tell which is right, the cautious choice is to {self._change(spencer)}."
        return None

    def _doubt(self) -> str | None:
        if not self.pf:
            return "No sample of the run failed, so the audit cannot tell; raise reliability.samples."
        rough = [own for own in self._settings if own.is_rough_beside(self.pf) and not own.differs_from(self.pf)]
        if rough:
            settings = settings_text(rough[0].variant.shown)
            return f"So few samples cannot tell whether {_names(rough)} would move Pf: {settings}, and run it again."
        lower_bound = self._mechanics.get("lower_bound")
        if lower_bound and lower_bound.is_over(_WIDE_BRACKET * self.pf):
            return "The bracket is too wide to confirm Pf: run strength_reduction with more elements, and audit that."
        return None

    def _what_lowers_pf(self) -> str | None:
        lowering = sorted((own for own in self._settings if own.is_under(self.pf)), key=lambda own: own.result.pf)
        if lowering:
            return self._of_settings(lowering)
        lower_bound = self._mechanics.get("lower_bound")
        if lower_bound and lower_bound.is_under(self.pf):
            return f"This method leaves Pf too high, even beside the lower bound: {self._change(lower_bound)}."
        return None

    def _all_clear(self) -> str:
        return "No setting needs to change" + ("." if self.is_complete else ", by the checks that could be made.")

    @property
    def _settings(self) -> list[Finding]:
        return [finding for name, finding in self.findings.items() if name not in MECHANICS]

    @property
    def _mechanics(self) -> dict[str, Finding]:
        """Those of the other methods, if they are of the run's own slide."""
        if self._is_of_another_slide:
            return {}
        return {name: finding for name, finding in self.findings.items() if name in MECHANICS}

    @property
    def _is_of_another_slide(self) -> bool:
        unlimited = self.findings.get("no_search_limits")
        return bool(unlimited and unlimited.variant.frees_the_slide and unlimited.differs_from(self.pf))

    def _have_crossed(self, pf_by: Mapping[str, float]) -> bool:
        if lower_bound := self.findings.get("lower_bound"):
            return lower_bound.is_under(pf_by["strength_reduction"])
        return self.findings["strength_reduction"].is_over(self.pf)

    def _of_settings(self, findings: list[Finding]) -> str:
        first, *others = findings
        also = f"; so {'does' if len(others) == 1 else 'do'} {_names(others)}, by less" if others else ""
        opening = _OPENINGS.get(first.variant.name, "A numerical setting decides Pf:")
        return f"{opening} {self._change(first)}{also}."

    def _change(self, finding: Finding) -> str:
        before, after = (probability_figure(pf, max(self.pf, finding.result.pf)) for pf in (self.pf, finding.result.pf))
        return f"{settings_text(finding.variant.shown)}, which moves Pf from {before} to {after}"


# These settings say what the slope is, so only the user can tell whether to change them.
_OPENINGS = {
    "no_search_limits": "Unless the search is meant to be limited,",
    "trend_from_layer_top": "If the trend starts at the top of its layer, as under new fill,",
}


def _log_error(error: float, pf: float) -> float:
    return math.sqrt(math.log1p((error / pf) ** 2))


def _names(findings: Iterable[Finding]) -> str:
    return " and ".join(finding.variant.name for finding in findings)


def settings_text(settings: Mapping[str, Any]) -> str:
    """What to do to a study file."""
    texts = [
        f"remove {key}" if value is None else f"set {key} = {json.dumps(value)}" for key, value in settings.items()
    ]
    return " and ".join(texts)
