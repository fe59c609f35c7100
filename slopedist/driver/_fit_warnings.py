"""Saying plainly where a fit rests on its priors, or on what may not be so."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from slopedist._properties import PROPERTIES
from slopedist._units import UNITS
from slopedist.driver._fit import FittedProperty
from slopedist.driver._fitted_study import (
    correlation_error,
    drops_readings,
    keeps_own_scales,
    kept_bounds,
    of_layer,
    shared_scales,
    takes_default_cone_factor,
)
from slopedist.site._cones import FRICTION_ANGLE_ERROR
from slopedist.site._readings import is_by_cone_factor
from slopedist.site.fitting._priors import Prior
from slopedist.site.fitting._property import Estimate, PropertyFit
from slopedist.study._fields import DEFAULT_CONE_FACTOR_WARNING, cone_factor_of
from slopedist.study._layer import Layer, layer_label, uncertain_values
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain, mean_at_datum

NOT_IDENTIFIED = "not identified"
AT_A_BOUND = "at a bound"
CHANGES_WITH_AVERAGING = "changes with the averaging length"

_WIDEST_INTERVAL = 6  # the ratio of its ends, beyond which a scale is not identified
_NEAR_BOUND = 1.15  # an interval that ends within this factor of a bound presses against it
_NOTABLE_CHANGE = 1.5  # the factor by which a scale must move, as well as out of its interval
_NOTABLE_ERROR = 0.5  # of the COV: a greater nugget or offset would matter if it were soil
_NOTABLE_EXTRAPOLATION = 0.25  # of the mean at the deepest reading, which the trend adds under that
_NOTABLE_EXCESS = 0.1  # of a fitted strength over the plain mean of its readings
_SKEWED = 1.0  # the skewness of what is fitted, beyond which its distribution does not suit
_FEWEST_FOR_SKEW = 50


class ScaleDoubts(NamedTuple):
    """What is wrong with each scale, as a list of the three phrases above."""

    horizontal: list[str]
    vertical: list[str]


def scale_doubts(fit: PropertyFit) -> ScaleDoubts:
    priors = fit.settings.priors
    return ScaleDoubts(
        horizontal=_doubts([at.horizontal for at in fit.by_averaging], priors.horizontal_scale),
        vertical=_doubts([at.vertical for at in fit.by_averaging], priors.vertical_scale),
    )


def _doubts(by_averaging: Sequence[Estimate], prior: Prior) -> list[str]:
    used, *others = by_averaging
    doubts = []
    if used.upper > _WIDEST_INTERVAL * used.lower:
        doubts.append(NOT_IDENTIFIED)
    is_high = used.upper > prior.highest / _NEAR_BOUND and used.value > prior.highest / _WIDEST_INTERVAL
    is_low = used.lower < prior.lowest * _NEAR_BOUND and used.value < prior.lowest * _WIDEST_INTERVAL
    if is_high or is_low:
        doubts.append(AT_A_BOUND)
    for other in others:
        has_moved = abs(np.log(other.value / used.value)) > np.log(_NOTABLE_CHANGE)
        is_apart = not used.lower <= other.value <= used.upper or not other.lower <= used.value <= other.upper
        if has_moved and is_apart:
            return [*doubts, CHANGES_WITH_AVERAGING]
    return doubts


def fit_warnings(study: Study, properties: Sequence[FittedProperty]) -> list[str]:
    assert isinstance(study.model, Section | Infinite)
    warnings = []
    if takes_default_cone_factor(study, properties):
        warnings.append(DEFAULT_CONE_FACTOR_WARNING)
    if drops_readings(study, properties):
        warnings.append(
            "An infinite slope has one column of soil, which cannot honour several soundings. So the fitted study has "
            "their statistics, but no fields.measurements."
        )
    for fitted in properties:
        layer = study.model.layers[fitted.layer]
        warnings += _scale_warnings(fitted, study)
        warnings += _distribution_warnings(fitted, getattr(layer, fitted.name))
        warnings += _trend_warnings(fitted, UNITS[study.units]["length"])
        warnings += _error_warnings(fitted)
        warnings += _mixed_test_warnings(fitted, study)
    for number in dict.fromkeys(fitted.layer for fitted in properties):
        warnings += _layer_warnings(study.model.layers[number], number, of_layer(properties, number))
    return warnings


def _scale_warnings(fitted: FittedProperty, study: Study) -> Iterator[str]:
    fit = fitted.fit
    unit = UNITS[study.units]["length"]
    for direction, doubts in scale_doubts(fit)._asdict().items():
        if direction == "horizontal" and isinstance(study.model, Infinite):
            continue
        estimates = [getattr(at, direction) for at in fit.by_averaging]
        prior = getattr(fit.settings.priors, f"{direction}_scale")
        subject = f"The {direction} scale of the {fitted.label}"
        if NOT_IDENTIFIED in doubts:
            yield (
                f"{subject} is {NOT_IDENTIFIED}: the readings allow {estimates[0].lower:.2g} to "
                f"{estimates[0].upper:.3g} {unit}, and its value leans on the prior. Run the study at both ends too."
            )
        if AT_A_BOUND in doubts:
            yield (
                f"{subject} is {AT_A_BOUND} of the fit, which allows {prior.lowest:.2g} to {prior.highest:.4g} {unit}. "
                "The layer may hold two soils, or have a trend that is not straight."
            )
        if CHANGES_WITH_AVERAGING in doubts:
            steps = [
                f"{own.value:.3g} {unit} from averages of {at.length:.2g} {unit}"
                for own, at in zip(estimates, fit.by_averaging, strict=True)
            ]
            yield (
                f"{subject} {CHANGES_WITH_AVERAGING}: it is {', '.join(steps)}. The soil does not have this "
                "kind of autocorrelation, so the scale is less sure than its interval says."
            )


def _distribution_warnings(fitted: FittedProperty, given: float | Uncertain) -> Iterator[str]:
    fit = fitted.fit
    kind = "lognormal" if fit.settings.is_logarithmic else "normal"
    asked = given.distribution if isinstance(given, Uncertain) else None
    if kind == "normal" and asked != kind:
        yield f"The {fitted.label} has readings of zero, so it is fitted as normal, which a run clips at zero."
    elif asked not in (None, kind):
        yield f"The {fitted.label} is fitted as lognormal: a fit cannot take a {asked} distribution."
    elif isinstance(given, Uncertain):
        lost = [key for key in ("lower", "upper") if getattr(given, key) is not None]
        if lost := [key for key in lost if key not in kept_bounds(fitted, given)]:
            yield f"The readings or the mean of the {fitted.label} pass its {' and '.join(lost)}, which is removed."

    residuals = fit.residuals(fitted.table.value, fitted.depth)
    excess = fit.mean_at(fitted.depth).mean() / fitted.table.value.mean() - 1
    if PROPERTIES[fitted.name].is_strength and len(residuals) >= _FEWEST_FOR_SKEW and excess > _NOTABLE_EXCESS:
        yield (
            f"The mean of the {fitted.label} is {excess:.0%} over the plain mean of its readings. Those at the ends "
            "of a sounding count for more, so see that none is of a crust, or of the next layer."
        )
    residuals = residuals - residuals.mean()
    skewness = (residuals**3).mean() / (residuals.std() ** 3 or 1)
    if len(residuals) >= _FEWEST_FOR_SKEW and abs(skewness) > _SKEWED:
        tail = "high readings, as from sand seams, which widen its COV" if skewness > 0 else "low readings"
        yield f"The {fitted.label} is not {kind}: it has a tail of {tail}. Look at its figures, and at the layers."


def _trend_warnings(fitted: FittedProperty, unit: str) -> Iterator[str]:
    fit = fitted.fit
    if not fit.slope:
        return
    if fit.slope in (fit.trend.least_slope, fit.trend.most_slope):
        yield (
            f"The trend of the {fitted.label} is {AT_A_BOUND}: a steeper one would take the mean to zero within the "
            "layer. Give it another datum, or divide the layer."
        )
    depths = np.array([fitted.depth.max(), fit.settings.greatest_depth])
    at_deepest, at_base = fit.mean_at(depths)
    if PROPERTIES[fitted.name].is_strength and at_base > (1 + _NOTABLE_EXTRAPOLATION) * at_deepest:
        yield (
            f"The trend of the {fitted.label} is carried {np.ptp(depths):.3g} {unit} under its deepest reading, from "
            f"{at_deepest:.3g} to {at_base:.3g}. Nothing shows that the soil is so strong there."
        )


def _error_warnings(fitted: FittedProperty) -> Iterator[str]:
    fit = fitted.fit
    cov = np.median(fit.cov)
    errors = {
        "The soundings' offsets": np.median(fit.offset),
        "The nugget": 0.0
        if fit.has_nugget_in_cov
        else np.median(fit.nugget / np.sqrt(np.median(fit.averages.readings))),
    }
    for subject, error in errors.items():
        if error > _NOTABLE_ERROR * cov:
            yield (
                f"{subject} in the {fitted.label}, with a COV of {error:.0%}, must be errors of the tests for this "
                f"fit to hold. If the soil itself differs so, its COV is {np.hypot(cov, error):.0%} and not {cov:.0%}."
            )
    if correlation_error(fitted):
        yield (
            f"The {fitted.label} comes from a correlation with cone resistance. That is a peak angle, and its scatter "
            f"of {FRICTION_ANGLE_ERROR} degrees is added to the doubt about the mean, and to sounding_error."
        )


def _mixed_test_warnings(fitted: FittedProperty, study: Study) -> Iterator[str]:
    from_cone = fitted.table.from_cone
    if from_cone.all() or not from_cone.any():
        return
    shares = fitted.table.value / fitted.fit.mean_at(fitted.depth)
    ratio = np.median(shares[~from_cone]) / np.median(shares[from_cone])
    warning = (
        f"The {fitted.label} is fitted to {from_cone.sum():,} cone readings and {np.sum(~from_cone):,} other tests, "
        f"which are typically {ratio:.2f} times as high."
    )
    if is_by_cone_factor(fitted.table).any():
        warning += f" They would agree at a cone factor of {mean_at_datum(cone_factor_of(study.fields)) / ratio:.3g}."
    yield warning


def _layer_warnings(layer: Layer, number: int, properties: Sequence[FittedProperty]) -> Iterator[str]:
    label = layer_label(layer, number)
    if keeps_own_scales(layer, properties):
        yield f"No strength of {label} is fitted, so it keeps the autocorrelation that the study gives it."
        return
    names = {fitted.name for fitted in properties}
    others = [name for name in uncertain_values(layer) if name not in names]
    if others:
        change = "takes the fitted scales" if layer.autocorrelation else "becomes a random field, which lowers Pf"
        yield f"A layer has one autocorrelation, so the {' and '.join(others)} of {label}, with no fit, {change}."
    shared = shared_scales(properties)
    for fitted in properties:
        for direction, scale in shared._asdict().items():
            own = getattr(fitted.fit.by_averaging[0], direction)
            if not own.lower <= scale <= own.upper:
                yield (
                    f"A layer has one autocorrelation, so the {fitted.label} gets a {direction} scale of {scale:.3g}, "
                    f"though its own readings give {own.value:.3g}."
                )
