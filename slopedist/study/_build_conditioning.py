"""From a table of measurements to the conditioning of each layer's fields."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.distributions._marginals import Marginal
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._conditioning import Kriging, Patching, Readings, kriging, patching
from slopedist.fields._field import LayerField
from slopedist.models._soil import LIMITS, Soil
from slopedist.study._build import Setup, remember
from slopedist.study._measurements import Measurements, read_measurements
from slopedist.study._section import PROPERTIES, Section, uncertain_values
from slopedist.study._study import Study
from slopedist.study._uncertainty import correlation

Locate = Callable[[Measurements], Array]
"""The element that holds each reading, or -1 outside the soil."""


def study_measurements(study: Study) -> tuple[Measurements, list[str]]:
    path = study._folder / str(study.fields.measurements)
    if not path.is_file():
        raise InputError(f"there is no file {path}", "fields.measurements", study._file)
    return read_measurements(path, study.units, isinstance(study.model, Section))


def condition(study: Study, layers: Sequence, soil: Soil, cells: Cells, locate: Locate, setup: Setup) -> list[str]:
    """Condition the soil's fields, in place. Returns warnings."""
    if not study.fields.measurements:
        return []
    notes: list[str] = []

    def read() -> dict[str, Array]:
        table, warnings = study_measurements(study)
        notes.extend(warnings)
        return table._asdict()

    table = Measurements(**remember(setup, "measurements", read))
    element, used = locate(table), np.zeros(len(table.row), bool)
    uncertain = [(number, layer) for number, layer in enumerate(layers) if uncertain_values(layer)]
    make, kind = (patching, Patching) if study.fields.conditioning == "patching" else (kriging, Kriging)
    with located(file=str(study._folder / study.fields.measurements)):
        _require_sound(study, table, element)
        found = [
            _readings(study, table, element - own.start, field, used) if layer.autocorrelation else None
            for (_, layer), (own, field) in zip(uncertain, soil.fields, strict=True)
        ]
        if not used.any():
            raise InputError("no reading is of a property that is a random field (with autocorrelation) where it lies")
    for (number, layer), (own, field), readings in zip(uncertain, soil.fields, found, strict=True):
        if readings is None:
            continue
        local = cells._replace(row=cells.row[own], column=cells.column[own])
        compute = partial(make, correlation(layer.autocorrelation), local, field.mixing, readings)
        with located("fields"):
            field.condition = kind(**remember(setup, f"condition{number}", lambda f=compute: f()._asdict()))  # type: ignore[misc]
        if isinstance(field.condition, Kriging) and field.condition.nugget:
            notes.append(
                f"The readings in {layer.name or f'layer {number}'} are rougher than its autocorrelation allows. Their "
                "cells honour them, but the soil around follows a smoothed profile (with a nugget of "
                f"{field.condition.nugget:.2%}). Give fields.measurement_error, or a rougher kind of autocorrelation."
            )
    if not used.all():
        notes.append(
            f"{(~used).sum():,} readings, the first in row {table.row[~used][0]}, are not used: where they lie, their "
            "property is not a random field."
        )
    return notes


def _require_sound(study: Study, table: Measurements, element: Array) -> None:
    spots: dict[tuple, int] = {}
    for i, row in enumerate(table.row):
        name, value = PROPERTIES[table.property[i]], table.value[i]
        place = {
            key: float(axis[i]) for key, axis in zip(("x", "y", "depth"), table[1:4], strict=True) if axis[i] == axis[i]
        }
        if element[i] < 0:
            where = ", ".join(f"{key} = {at:.10g}" for key, at in place.items())
            raise InputError(f"the point {where} is outside the soil", f"row {row}")
        if not LIMITS[name][0] <= value <= LIMITS[name][1]:
            raise InputError(f"{name} cannot be {value:g}", f"row {row}")
        first = spots.setdefault((name, *np.round(list(place.values()), 6)), i)
        if not np.isclose(table.value[first], value, rtol=1e-9) and not _error(study, name):
            raise InputError(
                f"{name} is {value:g} here and {table.value[first]:g} in row {table.row[first]}, at the same spot; "
                "keep one, or give fields.measurement_error",
                f"row {row}",
            )


def _error(study: Study, name: str) -> float:
    error = study.fields.measurement_error
    return error.get(name, 0.0) if isinstance(error, dict) else error or 0.0  # type: ignore[call-overload]


def _readings(study: Study, table: Measurements, cell: Array, field: LayerField, used: Array) -> Readings | None:
    """A layer's readings in normal space. They are marked in ``used``."""
    count, parts = len(field.basis.row), []
    for place, (name, marginal) in enumerate(field.marginals.items()):
        own = np.flatnonzero((table.property == PROPERTIES.index(name)) & (cell >= 0) & (cell < count))
        local = marginal.take(cell[own])
        z = local.to_normal(table.value[own])
        if len(bad := own[~(np.abs(z) < 8)]):
            raise InputError(
                f"{name} = {table.value[bad[0]]:g} is a value that its {marginal.kind} distribution cannot take there, "
                "or all but never does",
                f"row {table.row[bad[0]]}",
            )
        used[own] = True
        parts.append((place * count + cell[own], z, _error_variance(local, _error(study, name))))
    site, value, error = map(np.concatenate, zip(*parts, strict=True))
    return Readings.pooled(site, value, error) if len(site) else None


def _error_variance(marginal: Marginal, cov: float) -> Array:
    """In normal space: exact for a normal value with an added error, and a lognormal one with a factor."""
    if marginal.kind == "lognormal":
        return np.asarray(np.log1p(cov**2) / np.log1p((marginal.std / marginal.mean) ** 2))
    return np.asarray((cov * marginal.mean / marginal.std) ** 2)
