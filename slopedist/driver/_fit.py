"""Fitting a study's statistics to its measurements."""

from collections.abc import Iterator, Sequence, Set
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopedist._errors import InputError, located
from slopedist._properties import COMMON_PROPERTIES, PROPERTIES, PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.assembly._defaults import resolve
from slopedist.assembly._ground import ground_of
from slopedist.fields._autocorrelation import Correlation
from slopedist.site._ground import Ground
from slopedist.site._measurements import study_measurements
from slopedist.site._readings import Measurements, with_level_and_depth
from slopedist.site.fitting._priors import priors_for
from slopedist.site.fitting._property import FEWEST_READINGS, PropertyFit, PropertyReadings, Settings, fit_property
from slopedist.site.tables._units import study_unit
from slopedist.study._layer import Layer, is_undrained, layer_label, properties_of
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain

_DEFAULT_KIND = "exponential"  # of autocorrelation, for a layer that has none yet


class FittedProperty(NamedTuple):
    """One property of one layer."""

    layer: int
    name: str
    label: str  # for messages
    datum: Any  # of its trend, as the study gives one; None for the default
    table: Measurements  # its readings, each with a level
    depth: Array  # of each under the datum
    fit: PropertyFit


class SiteFit(NamedTuple):
    properties: list[FittedProperty]
    sounding_names: dict[int, str]  # by their numbers in the readings
    measurements: dict[str, Any]  # what was read, as a check gives it
    warnings: list[str]  # about the readings, and what could not be fitted


class _Readings(NamedTuple):
    table: Measurements  # each with a level
    groups: dict[tuple[int, str], Array]  # by layer and property: the entries of those that can be fitted
    sounding_names: dict[int, str]
    facts: dict[str, Any]
    warnings: list[str]


def fit_site(study: Study) -> SiteFit:
    """Fit every property that has enough readings in a layer, whether or not the study has it as a field."""
    if not isinstance(study.model, Section | Infinite):
        raise InputError("only a section or an infinite slope has layers to fit", "model.kind", study._file)
    if not study.fields.measurements:
        raise InputError("this key is required, to name the readings to fit", "fields.measurements", study._file)
    study = resolve(study)
    readings = _read(study)
    weights = _fit_groups(study, readings, names={"unit_weight"})
    if weights and readings.table.from_cone.any():
        # A cone's strengths depend on the weight of the soil, and a run will convert them with the fitted one.
        readings = _read(_with_fitted_weights(study, weights))
    others = _fit_groups(study, readings, names=PROPERTIES.keys() - {"unit_weight"})
    properties = sorted(weights + others, key=lambda fitted: (fitted.layer, PROPERTY_NUMBERS[fitted.name]))
    if not properties:
        raise InputError(f"nothing can be fitted. {' '.join(readings.warnings)}", "fields.measurements", study._file)
    return SiteFit(properties, readings.sounding_names, readings.facts, readings.warnings)


def _read(study: Study) -> _Readings:
    assert isinstance(study.model, Section | Infinite)
    ground = ground_of(study)
    wanted = [_fittable(layer) for layer in study.model.layers]
    site = study_measurements(study, ground, wanted)
    table = with_level_and_depth(site.measurements, ground)

    groups = dict(_groups(table, ground, wanted))
    is_used = np.zeros(len(table.row), bool)
    for entries in groups.values():
        is_used[entries] = True
    facts, warnings = site.report(is_used, refused=[])
    for (number, name), entries in list(groups.items()):
        if reason := _reason_not_to_fit(table.value[entries]):
            warnings.append(f"The {_label(study.model.layers[number], number, name)} is not fitted, since {reason}.")
            del groups[number, name]
    return _Readings(table, groups, site.sounding_names, facts, warnings)


def _fit_groups(study: Study, readings: _Readings, names: Set[str]) -> list[FittedProperty]:
    ground = ground_of(study)
    properties = []
    for (number, name), entries in readings.groups.items():
        if name in names:
            with located(f"model.layers.{number}", study._file), threadpool_limits(1):
                properties.append(_fit(study, ground, number, name, readings.table.take(entries)))
    return properties


def _label(layer: Layer, number: int, name: str) -> str:
    return f"{PROPERTIES[name].long_name} of {layer_label(layer, number)}"


def _with_fitted_weights(study: Study, weights: Sequence[FittedProperty]) -> Study:
    assert isinstance(study.model, Section | Infinite)
    layers = list(study.model.layers)
    for fitted in weights:
        at_datum, one_down = fitted.fit.mean_at(np.array([0.0, 1.0])).tolist()
        weight = Uncertain(mean=at_datum, gradient=one_down - at_datum, datum=fitted.datum)
        layers[fitted.layer] = layers[fitted.layer].model_copy(update={"unit_weight": weight})
    return study.model_copy(update={"model": study.model.model_copy(update={"layers": tuple(layers)})})


def _fittable(layer: Layer) -> set[str]:
    """A strength that the study sets to zero says what kind of soil the layer is, and stays."""
    return {name for name, value in properties_of(layer).items() if name in COMMON_PROPERTIES and value != 0}


def _groups(table: Measurements, ground: Ground, wanted: Sequence[set[str]]) -> Iterator[tuple[tuple[int, str], Array]]:
    """The entries of each layer's readings of each property that has any."""
    layer = ground.layer_at(table.x, table.y)
    for number, names in enumerate(wanted):
        for name, property_number in PROPERTY_NUMBERS.items():
            entries = np.flatnonzero((layer == number) & (table.property == property_number))
            if name in names and len(entries):
                yield (number, name), entries


def _reason_not_to_fit(values: Array) -> str:
    if len(values) < FEWEST_READINGS:
        return f"it has fewer than {FEWEST_READINGS} readings"
    if np.ptp(values) == 0:
        return "its readings are all the same"
    return ""


def _fit(study: Study, ground: Ground, number: int, name: str, table: Measurements) -> FittedProperty:
    assert isinstance(study.model, Section | Infinite)
    layer = study.model.layers[number]
    given = getattr(layer, name)
    value = given if isinstance(given, Uncertain) else Uncertain(mean=given)
    if value.datum is None and number > 0 and not value.gradient:
        value = value.model_copy(update={"datum": "top"})  # Strength does not rise through the soil that lies over it.
    autocorrelation = layer.autocorrelation
    if autocorrelation and autocorrelation.rotation % 180:
        raise InputError("a fit finds only horizontal and vertical scales; remove this", "autocorrelation.rotation")

    metre = 1 / study_unit("length", study.units).size
    settings = Settings(
        is_logarithmic=value.distribution != "normal" and table.value.min() > 0,
        kind=autocorrelation.kind if autocorrelation else _DEFAULT_KIND,
        smoothness=(autocorrelation and autocorrelation.smoothness) or Correlation.smoothness,
        priors=priors_for(name, is_undrained(layer), metre=metre),
        metre=metre,
        greatest_depth=ground.greatest_depth(value, number),
        wants_trend=bool(value.gradient),
    )
    depth = ground.depth_under_datum(value, number, table.x, table.y)
    readings = PropertyReadings(table.value, table.sounding, np.column_stack([table.x, table.off_line]), table.y, depth)
    return FittedProperty(
        number, name, _label(layer, number, name), value.datum, table, depth, fit_property(readings, settings)
    )
