"""From the fits of a study's properties to the study that has their statistics."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from slopedist._properties import PROPERTIES
from slopedist._seams import Array
from slopedist._text import rounded
from slopedist.driver._fit import FittedProperty
from slopedist.fields._autocorrelation import Scales
from slopedist.site._cones import FRICTION_ANGLE_ERROR
from slopedist.site._readings import SPOT_DECIMALS, is_by_cone_factor, is_mostly_by_cone_factor
from slopedist.study._fields import DEFAULT_CONE_FACTOR, MOST_ERROR_COV, error_cov
from slopedist.study._layer import Layer, uncertain_values
from slopedist.study._load import changed
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain

_DIGITS = 4  # significant ones, of a mean and its gradient
_ROUGH_DIGITS = 3  # of a spread, an error or a scale
_MOST_LOG_STD = 1.5  # of a statistic; a wider posterior rests on the tail of its prior alone


def fitted_study(study: Study, properties: Sequence[FittedProperty]) -> Study:
    assert isinstance(study.model, Section | Infinite)
    overrides: dict[str, Any] = {}
    for fitted in properties:
        layer = study.model.layers[fitted.layer]
        key = f"model.layers.{fitted.layer}"
        overrides[f"{key}.{fitted.name}"] = _value(fitted, getattr(layer, fitted.name))
        if not keeps_own_scales(layer, of_layer(properties, fitted.layer)):
            overrides[f"{key}.autocorrelation"] = _autocorrelation(study, layer, of_layer(properties, fitted.layer))
    if drops_readings(study, properties):
        overrides["fields.measurements"] = None
    elif study.fields.conditioning != "patching":
        overrides |= _errors(study, properties)
    if takes_default_cone_factor(study, properties):
        overrides["fields.cone_factor"] = DEFAULT_CONE_FACTOR.model_dump(exclude_defaults=True)
    return changed(study, overrides)


def of_layer(properties: Sequence[FittedProperty], number: int) -> list[FittedProperty]:
    return [fitted for fitted in properties if fitted.layer == number]


def takes_default_cone_factor(study: Study, properties: Sequence[FittedProperty]) -> bool:
    return study.fields.cone_factor is None and any(is_by_cone_factor(fitted.table).any() for fitted in properties)


def drops_readings(study: Study, properties: Sequence[FittedProperty]) -> bool:
    """An infinite slope has one column of soil. Conditioned on several soundings it would be their average."""
    soundings = np.unique(np.concatenate([fitted.table.sounding for fitted in properties]))
    return isinstance(study.model, Infinite) and len(soundings) > 1


def keeps_own_scales(layer: Layer, properties: Sequence[FittedProperty]) -> bool:
    """Readings of weight alone do not overrule the scales that the study gives a layer's strength."""
    has_random_strength = any(PROPERTIES[name].is_strength for name in uncertain_values(layer))
    has_fitted_strength = any(PROPERTIES[fitted.name].is_strength for fitted in properties)
    return bool(layer.autocorrelation) and has_random_strength and not has_fitted_strength


def shared_scales(properties: Sequence[FittedProperty]) -> Scales:
    """A layer has one autocorrelation. It is that of its strengths, each counting by how well its scale is known."""
    strengths = [fitted.fit for fitted in properties if PROPERTIES[fitted.name].is_strength]
    fits = strengths or [fitted.fit for fitted in properties]

    def combined(draws: list[Array]) -> float:
        logarithms = np.log(draws)
        precision = 1 / (logarithms.var(axis=1) + np.finfo(float).eps)
        return float(np.exp(np.average(np.median(logarithms, axis=1), weights=precision)))

    return Scales(combined([fit.horizontal_scale for fit in fits]), combined([fit.vertical_scale for fit in fits]))


def correlation_error(fitted: FittedProperty) -> float:
    """The COV of the error of the correlation that gave a friction angle from cones; zero for any other readings."""
    if fitted.name != "friction_angle" or not fitted.table.from_cone.any():
        return 0.0
    return FRICTION_ANGLE_ERROR / float(np.median(fitted.fit.mean))


def _value(fitted: FittedProperty, given: float | Uncertain) -> dict[str, Any]:
    """The mean at the datum is as uncertain as that among the readings, and scales the whole trend."""
    fit = fitted.fit
    is_logarithmic = fit.settings.is_logarithmic
    mean, doubt = _moments(fit.mean) if is_logarithmic else (fit.mean.mean(), fit.mean.std() / abs(fit.mean.mean()))
    at_datum = mean * (1 - fit.slope * fit.trend.middle)
    value: dict[str, Any] = {
        "distribution": "lognormal" if is_logarithmic else "normal",
        "mean": _statistic(at_datum, np.hypot(doubt, correlation_error(fitted)), _DIGITS),
    }
    cov, doubt_of_cov = _moments(fit.cov)
    has_std = bool(fit.slope) or (isinstance(given, Uncertain) and given.std is not None)
    if has_std and not is_logarithmic:
        value["std"] = _statistic(cov * fitted.table.value.mean(), doubt_of_cov, _ROUGH_DIGITS)
    else:
        value["cov"] = _statistic(cov, doubt_of_cov, _ROUGH_DIGITS)
    if fit.slope:
        value |= {"gradient": rounded(mean * fit.slope, _DIGITS), "gradient_follows_mean": True}
    if fitted.datum is not None and (fit.slope or getattr(given, "datum", None) is not None):
        value["datum"] = fitted.datum
    if is_mostly_by_cone_factor(fitted.table):
        value["follows_cone_factor"] = True
    return value | kept_bounds(fitted, given)


def kept_bounds(fitted: FittedProperty, given: float | Uncertain) -> dict[str, float]:
    """Those that truncate the study's normal or lognormal value, if the readings and the fitted mean keep to them."""
    if not isinstance(given, Uncertain) or given.distribution not in ("normal", "lognormal"):
        return {}
    means = fitted.fit.mean_at(np.array([0, fitted.fit.settings.greatest_depth]))
    values = np.append(fitted.table.value, means)
    bounds = {}
    if given.lower is not None and given.lower < values.min():
        bounds["lower"] = given.lower
    if given.upper is not None and given.upper > values.max():
        bounds["upper"] = given.upper
    return bounds


def _moments(draws: Array) -> tuple[float, float]:
    """The mean and the COV of the lognormal distribution that has the moments of these draws' logarithms."""
    logarithms = np.log(draws)
    variance = min(logarithms.var(), _MOST_LOG_STD**2)
    return float(np.exp(logarithms.mean() + variance / 2)), float(np.sqrt(np.expm1(variance)))


def _statistic(mean: float, cov: float, digits: int) -> dict[str, Any]:
    return {"distribution": "lognormal", "mean": rounded(mean, digits), "cov": rounded(cov, _ROUGH_DIGITS)}


def _autocorrelation(study: Study, layer: Layer, properties: Sequence[FittedProperty]) -> dict[str, Any]:
    horizontal, vertical = (rounded(scale, _ROUGH_DIGITS) for scale in shared_scales(properties))
    table: dict[str, Any] = {
        "kind": properties[0].fit.settings.kind,
        "scale_of_fluctuation": vertical if isinstance(study.model, Infinite) else [horizontal, vertical],
    }
    if layer.autocorrelation and layer.autocorrelation.smoothness:
        table["smoothness"] = layer.autocorrelation.smoothness
    return table


def _errors(study: Study, properties: Sequence[FittedProperty]) -> dict[str, Any]:
    """The nuggets as ``measurement_error``, and the offsets as ``sounding_error``. What was not fitted stays."""
    own = {name: error_cov(study.fields.measurement_error, name) for name in PROPERTIES}
    shared = {name: error_cov(study.fields.sounding_error, name) for name in PROPERTIES}
    for name in PROPERTIES:
        of_name = [fitted for fitted in properties if fitted.name == name]
        with_nugget = [fitted for fitted in of_name if not fitted.fit.has_nugget_in_cov]
        if not with_nugget and not own[name]:
            with_nugget = [fitted for fitted in of_name if _has_repeated_spot(fitted)]  # They cannot both be exact.
        with_offsets = [fitted for fitted in of_name if fitted.fit.offset.any()]
        if with_nugget:
            own[name] = _pooled_error(with_nugget, [fitted.fit.nugget for fitted in with_nugget])
        if with_offsets:
            shared[name] = _pooled_error(with_offsets, [fitted.fit.offset for fitted in with_offsets])
        shared[name] = max([shared[name], *(rounded(correlation_error(fitted), _ROUGH_DIGITS) for fitted in of_name)])

    overrides = {}
    for key, covs in (("measurement_error", own), ("sounding_error", shared)):
        if any(cov != error_cov(getattr(study.fields, key), name) for name, cov in covs.items()):
            overrides[f"fields.{key}"] = {name: cov for name, cov in covs.items() if cov}
    return overrides


def _pooled_error(properties: Sequence[FittedProperty], draws: Sequence[Array]) -> float:
    """A study has one error for all layers. Each layer counts by its readings."""
    counts = [len(fitted.table.row) for fitted in properties]
    error = np.sqrt(np.average(np.median(draws, axis=1) ** 2, weights=counts))
    return rounded(min(error, MOST_ERROR_COV), _ROUGH_DIGITS)


def _has_repeated_spot(fitted: FittedProperty) -> bool:
    spots = np.round(np.column_stack([np.nan_to_num(fitted.table.x), fitted.table.y]), SPOT_DECIMALS)
    return len(np.unique(spots, axis=0)) < len(spots)
