"""The result of a fit, as data and in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slopedist._properties import PROPERTIES
from slopedist._units import UNITS
from slopedist.driver._fit import FittedProperty, SiteFit
from slopedist.driver._fit_warnings import fit_warnings, scale_doubts
from slopedist.driver._fitted_study import fitted_study
from slopedist.site.fitting._property import Estimate
from slopedist.study._other_models import Infinite
from slopedist.study._study import Study

_DATUM_WORDS = {None: "the ground", "ground": "the ground", "top": "the layer's top"}


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A study's statistics, as `fit` finds them from its measurements.

    Attributes
    ----------
    study : Study
        The study with the fitted statistics, and with the uncertainty of each mean and COV. It is ready to `run`.
    statistics : tuple of mapping
        One for each fitted property of each layer, in the study's units. ``layer``, ``property``, ``label``,
        ``distribution``, ``readings`` and ``soundings`` say what was fitted. ``mean`` and ``cov`` hold at ``depth``
        under the ``datum``, the middle of the readings. These, ``gradient``, ``nugget``, ``offset``, ``vertical_scale``
        and ``horizontal_scale`` are posterior medians, and each has a 95% interval under its name with ``_interval``.
        The nugget and the offset are COVs, and ``offsets`` has each sounding's as a share. ``has_trend`` says
        whether the study takes the gradient, ``averaging`` is the length that readings were averaged over, and
        ``doubts`` lists what is wrong with each scale. What could not be fitted is left out.
    measurements : mapping
        What was read, as in `Check`.
    warnings : tuple of str
        Reasons to look twice at the readings or at the fit.

    Examples
    --------
    >>> import pathlib
    >>> import slopedist as sd
    >>> _ = pathlib.Path("vanes.csv").write_text("depth,su\\n0.5,31\\n1.5,24\\n2.5,35\\n3.5,27")
    >>> slope = sd.Infinite(angle=15, depth=4, layers=[sd.Layer(unit_weight=18, cohesion=20)])
    >>> (cohesion,) = sd.fit(sd.Study(model=slope, fields={"measurements": "vanes.csv"})).statistics
    >>> cohesion["readings"], cohesion["doubts"]
    (4, {'vertical_scale': ['not identified']})
    """

    study: Study
    statistics: tuple[Mapping[str, Any], ...]
    measurements: Mapping[str, Any]
    warnings: tuple[str, ...] = ()


def fit_result(study: Study, site: SiteFit) -> Fit:
    has_horizontal = not isinstance(study.model, Infinite)
    return Fit(
        study=fitted_study(study, site.properties),
        statistics=tuple(_statistics(fitted, site.sounding_names, has_horizontal) for fitted in site.properties),
        measurements=site.measurements,
        warnings=(*site.warnings, *fit_warnings(study, site.properties)),
    )


def _statistics(fitted: FittedProperty, names: Mapping[int, str], has_horizontal: bool) -> dict[str, Any]:
    fit = fitted.fit
    estimates = {"mean": Estimate.of(fit.mean), "cov": Estimate.of(fit.cov)}
    if len(fit.free_slope):
        estimates["gradient"] = Estimate.of(fit.free_slope * np.median(fit.mean))
    if not fit.has_nugget_in_cov:
        estimates["nugget"] = Estimate.of(fit.nugget)
    if fit.offset.any():
        estimates["offset"] = Estimate.of(fit.offset)
    doubts = {}
    for direction in ("vertical", "horizontal") if has_horizontal else ("vertical",):
        estimates[f"{direction}_scale"] = getattr(fit.by_averaging[0], direction)
        doubts[f"{direction}_scale"] = getattr(scale_doubts(fit), direction)

    statistics: dict[str, Any] = {
        "layer": fitted.layer,
        "property": fitted.name,
        "label": fitted.label,
        "distribution": "lognormal" if fit.settings.is_logarithmic else "normal",
        "readings": len(fitted.table.row),
        "soundings": len(np.unique(fitted.table.sounding)),
        "depth": fit.trend.middle,
        "datum": _DATUM_WORDS.get(fitted.datum, "its datum"),
        "averaging": fit.averages.length,
        "has_trend": bool(fit.slope),
    }
    for name, estimate in estimates.items():
        statistics |= {name: estimate.value, f"{name}_interval": (estimate.lower, estimate.upper)}
    if fit.offset_by_sounding:
        statistics["offsets"] = {names[number]: share for number, share in fit.offset_by_sounding.items()}
    return statistics | {"doubts": doubts}


def statistics_rows(statistics: Mapping[str, Any], units: str) -> list[tuple[str, str]]:
    """One property's statistics, as labels and their texts."""
    length = UNITS[units]["length"]
    unit = UNITS[units].get(PROPERTIES[statistics["property"]].quantity, "degrees")

    def text(name: str, suffix: str, scale: float = 1.0) -> str:
        value, lower, upper = (_figure(scale * x) for x in (statistics[name], *statistics[f"{name}_interval"]))
        return f"{value}{suffix} (95%: {lower} to {upper})"

    soundings = "one sounding" if statistics["soundings"] == 1 else f"{statistics['soundings']:,} soundings"
    readings = f"{statistics['readings']:,} from {soundings}; {statistics['distribution']}"
    if statistics["averaging"]:
        readings += f", averaged over {statistics['averaging']:.2g} {length}"
    where = f", {statistics['depth']:.3g} {length} under {statistics['datum']}" if statistics["has_trend"] else ""
    rows = [("Readings", readings), ("Mean", text("mean", f" {unit}") + where)]
    if "gradient" in statistics:
        verdict = "" if statistics["has_trend"] else "; not evident, so left out"
        rows.append(("Trend", text("gradient", f" {unit} per {length}") + verdict))
    rows.append(("COV", text("cov", "%", scale=100)))
    for name, doubts in statistics["doubts"].items():
        rows.append((name.replace("_", " ").capitalize(), "; ".join([text(name, f" {length}"), *doubts])))
    has_nugget = "nugget" in statistics
    rows.append(
        ("Nugget", text("nugget", "%", scale=100) if has_nugget else "too few close readings; it is in the COV")
    )
    if "offset" in statistics:
        rows.append(("Offset of a sounding", text("offset", "%", scale=100)))
    return rows


def _figure(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")
