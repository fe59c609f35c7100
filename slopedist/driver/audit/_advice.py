"""What an audit's checks come to: the bracket on Pf, and the setting to change."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from slopedist.driver._wording import probability_figure
from slopedist.driver.audit._checks import BOUNDS, MECHANICS, Variant
from slopedist.reliability._audit import Audited

# A change of Pf counts if it is over all of these.
_LEAST_CHANGE = 0.15  # of the higher Pf
_OWN_ERRORS = 2.0  # standard errors of the check's correction
_WHOLE_ERRORS = 1.0  # those with the error of the run's samples

_SHOWN_OF_METHOD = ("method", "search")


class Finding(NamedTuple):
    variant: Variant
    result: Audited

    def differs_from(self, pf: float) -> bool:
        result = self.result
        least = max(_LEAST_CHANGE * max(pf, result.pf), _OWN_ERRORS * result.own_error, _WHOLE_ERRORS * result.error)
        return abs(result.pf - pf) > least


def bracket_of(method: str, pf: float, findings: Mapping[str, Finding]) -> tuple[float, float] | None:
    """Pf by strength reduction and by the lower bound, of which the run's own ``method`` may be one."""
    by_method = {name: finding.result.pf for name, finding in findings.items()} | {method: pf}
    if not all(bound in by_method for bound in BOUNDS):
        return None
    low, high = sorted(by_method[bound] for bound in BOUNDS)
    return low, high


def advice(pf: float, findings: Mapping[str, Finding]) -> str:
    """One sentence. A setting goes before the method, unless the method leaves Pf too low even with that."""
    settings = [finding for name, finding in findings.items() if name not in MECHANICS and finding.differs_from(pf)]
    settings.sort(key=lambda finding: -abs(finding.result.pf - pf))
    highest = max([pf, *(finding.result.pf for finding in settings)])

    from_below = findings.get("strength_reduction")
    if not any(bound in findings for bound in BOUNDS):  # Finite elements cannot model this slope.
        from_below = findings.get("spencer_noncircular")
    if from_below and from_below.result.pf > highest and from_below.differs_from(highest):
        return f"This method leaves Pf too low: {_change(pf, from_below)}."
    if settings:
        others = " and ".join(finding.variant.name for finding in settings[1:])
        also = f"; {others} also {'moves' if len(settings) == 2 else 'move'} it" if others else ""
        return f"{_opening(settings[0])}: {_change(pf, settings[0])}{also}."
    from_above = findings.get("lower_bound")
    if from_above and from_above.result.pf < pf and from_above.differs_from(pf):
        return f"This method leaves Pf too high, even beside the lower bound: {_change(pf, from_above)}."
    return "No setting needs to change."


def _opening(finding: Finding) -> str:
    """Some settings say what the slope is, so only the user can tell whether to change them."""
    if finding.variant.name == "no_search_limits":
        return "Unless the search is meant to be limited, change it"
    if finding.variant.name == "trend_from_layer_top":
        return "If the trend starts at the top of its layer, as under new fill, say so"
    return "A numerical setting decides Pf"


def _change(pf: float, finding: Finding) -> str:
    upper = max(pf, finding.result.pf)
    figures = f"from {probability_figure(pf, upper)} to {probability_figure(finding.result.pf, upper)}"
    return f"set {settings_text(shown_settings(finding.variant))}, which takes Pf {figures}"


def shown_settings(variant: Variant) -> dict[str, Any]:
    """Those by which it differs from the run."""
    if variant.name not in MECHANICS:
        return variant.settings
    table = variant.settings["stability"]
    return {f"stability.{key}": table[key] for key in _SHOWN_OF_METHOD if key in table}


def settings_text(settings: Mapping[str, Any]) -> str:
    """As in a study file."""
    texts = [f"no {key}" if value is None else f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    return " and ".join(texts)
