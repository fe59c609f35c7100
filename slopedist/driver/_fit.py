"""Fitting a study's statistics to its measurements."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from slopedist._errors import InputError, located
from slopedist._properties import PROPERTIES, PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.assembly._defaults import resolve
from slopedist.assembly._ground import ground_of, with_level_and_depth
from slopedist.fields._autocorrelation import Correlation
from slopedist.site._ground import Ground
from slopedist.site._measurements import study_measurements
from slopedist.site._readings import Measurements
from slopedist.site.fitting._priors import priors_for
from slopedist.site.fitting._property import FEWEST_READINGS, PropertyFit, PropertyReadings, Settings, fit_property
from slopedist.site.tables._units import study_unit
from slopedist.study._other_models import Infinite
from slopedist.study._section import Layer, Section, layer_label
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


def fit_site(study: Study) -> SiteFit:
    """Fit every property that has enough readings in a layer, whether or not the study has it as a field."""
    if not isinstance(study.model, Section | Infinite):
        raise InputError("only a section or an infinite slope has layers to fit", "model.kind", study._file)
    if not study.fields.measurements:
        raise InputError("this key is required, to name the readings to fit", "fields.measurements", study._file)
    study = resolve(study)
    assert isinstance(study.model, Section | Infinite)
    layers = study.model.layers
    ground = ground_of(study)
    wanted = [_fittable(layer) for layer in layers]
    site = study_measurements(study, ground, wanted)
    table = with_level_and_depth(site.measurements, ground)

    groups = dict(_groups(table, ground, wanted))
    is_used = np.zeros(len(table.row), bool)
    for entries in groups.values():
        is_used[entries] = True
    facts, warnings = site.report(is_used, refused=[])
    properties = []
    for (number, name), entries in groups.items():
        label = f"{PROPERTIES[name].long_name} of {layer_label(layers[number], number)}"
        if reason := _reason_not_to_fit(table.value[entries]):
            warnings.append(f"The {label} is not fitted, since {reason}.")
            continue
        with located(f"model.layers.{number}", study._file), threadpool_limits(1):
            properties.append(_fit(study, ground, number, name, label, table.take(entries)))
    if not properties:
        raise InputError(f"nothing can be fitted. {' '.join(warnings)}", "fields.measurements", study._file)

    names = [name for source in site.sources for name in source.sounding_names]
    return SiteFit(properties, dict(zip(table.sounding.tolist(), names, strict=True)), facts, warnings)


def _fittable(layer: Layer) -> set[str]:
    """A strength that the study sets to zero says what kind of soil the layer is, and stays."""
    return {name for name in PROPERTIES if getattr(layer, name) != 0}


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


def _fit(study: Study, ground: Ground, number: int, name: str, label: str, table: Measurements) -> FittedProperty:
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
        priors=priors_for(name, is_undrained=layer.friction_angle == 0, metre=metre),
        metre=metre,
        greatest_depth=ground.greatest_depth(value, number),
        wants_trend=bool(value.gradient),
    )
    depth = ground.depth_under_datum(value, number, table.x, table.y)
    readings = PropertyReadings(table.value, table.sounding, np.column_stack([table.x, table.off_line]), table.y, depth)
    return FittedProperty(number, name, label, value.datum, table, depth, fit_property(readings, settings))
