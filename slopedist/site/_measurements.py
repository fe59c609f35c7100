"""A study's readings: those of its files that lie in the soil, and suit the layer that they lie in."""

import glob
import hashlib
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._properties import PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.site._ground import Ground
from slopedist.site._readings import Measurements, Outcome, Source, Unusable, with_level_and_depth
from slopedist.site._sounding_source import SoundingSource
from slopedist.site._table_source import TableSource
from slopedist.site.formats._files import Holding, holding_of
from slopedist.study._layer import uncertain_values
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study

_DIGEST_LENGTH = 16  # hexadecimal digits; stores hold the digest, so this cannot change


class Report(NamedTuple):
    """What the user is told about the readings."""

    facts: dict[str, Any]
    warnings: list[str]


@dataclass(frozen=True)
class SiteReadings:
    """A study's readings, and the sources that they came from."""

    sources: Sequence[Source]
    measurements: Measurements  # those of each source in turn
    sounding_names: dict[int, str]  # by their numbers in the measurements

    def entries_by_source(self) -> Iterator[tuple[Source, slice]]:
        start = 0
        for source in self.sources:
            stop = start + len(source.measurements.row)
            yield source, slice(start, stop)
            start = stop

    def report(self, is_used: Array, refused: Sequence[Unusable]) -> Report:
        """Refuse readings that are mostly unusable or all unused, and say what became of any others."""
        outcomes = []
        for source, entries in self.entries_by_source():
            own = [reading for reading in refused if entries.start <= reading.entry < entries.stop]
            renumbered = [reading._replace(entry=reading.entry - entries.start) for reading in own]
            outcome = Outcome(is_used[entries], renumbered)
            source.require_usable(outcome)
            outcomes.append((source, outcome))
        if not is_used.any():
            raise self.sources[0].why_none_is_used()

        warnings = []
        for source, outcome in outcomes:
            warnings += source.warnings(outcome) if outcome.is_used.any() else [str(source.why_none_is_used())]
        return Report(_merged([source.facts(outcome) for source, outcome in outcomes]), warnings)


def study_measurements(study: Study, ground: Ground, wanted: Sequence[Set[str]] | None = None) -> SiteReadings:
    """Read a study's files of measurements, place their readings in the ground, and select those to keep.

    ``wanted`` has the names of the properties whose readings each layer takes: by default, its random fields.
    """
    assert isinstance(study.model, Section | Infinite)
    if wanted is None:
        wanted = [set(uncertain_values(layer) if layer.autocorrelation else ()) for layer in study.model.layers]
    sources: list[Source] = []
    sounding_files = []
    for path in measurement_files(study):
        with located(file=str(path)):
            holding = holding_of(path)
            # Cones beside properties are read only on request, so that a study which did without them stays the same.
            has_both = holding == Holding.CONES_AND_PROPERTIES
            reads_cones = holding == Holding.SOUNDINGS or (has_both and study.fields.cone_factor is not None)
            if holding == Holding.PROPERTIES or has_both:
                sources.append(TableSource(path, study, ground, wanted, reads_cones))
            if reads_cones:
                sounding_files.append(path)
    if sounding_files:
        tested = {layer for source in sources for layer in _layers_with_friction(source.measurements, ground)}
        sources.insert(0, SoundingSource(sounding_files, study, ground, wanted, tested))
    if not sources:
        raise InputError("it names only tables of positions, and no readings", "fields.measurements", study._file)

    joined = Measurements.joined([source.measurements for source in sources])
    names = [name for source in sources for name in source.sounding_names]
    numbers = _sounding_numbers(names, joined.x)
    return SiteReadings(sources, joined._replace(sounding=numbers), dict(zip(numbers.tolist(), names, strict=True)))


def _layers_with_friction(table: Measurements, ground: Ground) -> list[int]:
    own = with_level_and_depth(table.take(table.property == PROPERTY_NUMBERS["friction_angle"]), ground)
    return [layer for layer in ground.layer_at(own.x, own.y).tolist() if layer >= 0]


def measurement_files(study: Study) -> list[Path]:
    """Each file once. A name that is no file's may be a pattern."""
    given = study.fields.measurements or ()
    paths = []
    for name in [given] if isinstance(given, str) else given:
        path = study._folder / name
        matches = [name] if path.is_file() else sorted(glob.glob(name, root_dir=study._folder))
        files = [study._folder / match for match in matches if (study._folder / match).is_file()]
        if not files:
            raise InputError(f"there is no file {path}", "fields.measurements", study._file)
        paths += files
    return list({path.resolve(): path for path in paths}.values())


def measurement_digests(study: Study, ground: Ground) -> dict[str, str]:
    """By the key that they belong to: digests that change with the readings, but not with how they are written."""
    measurements = study_measurements(study, ground).measurements
    columns = [measurements.x, measurements.y, measurements.depth, measurements.property, measurements.value]
    if study.fields.sounding_error:
        columns.append(measurements.sounding)
    if measurements.from_cone.any():
        columns.append(measurements.from_cone)
    digests = {"fields.measurements": _digest(columns)}
    if study.fields.section_line:
        digests["fields.section_line"] = _digest([*columns, measurements.off_line])
    return digests


def _digest(columns: Sequence[Array]) -> str:
    readings = np.column_stack(columns)
    readings[np.isnan(readings)] = np.nan  # NaN has many bit patterns
    in_order = readings[np.lexsort(readings.T)]
    return hashlib.sha256(in_order.tobytes()).hexdigest()[:_DIGEST_LENGTH]


def _sounding_numbers(names: Sequence[str], x: Array) -> Array:
    """Soundings are numbered along the section, so that renaming one does not change the samples."""
    leftmost: dict[str, float] = {}
    for name, own_x in zip(names, np.nan_to_num(x).tolist(), strict=True):
        leftmost[name] = min(own_x, leftmost.get(name, np.inf))
    in_order = sorted(leftmost, key=lambda name: (leftmost[name], name))
    numbers = {name: number for number, name in enumerate(in_order)}
    return np.array([numbers[name] for name in names], int)


def _merged(facts_by_source: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Counts are added, and lists joined."""
    merged = dict(facts_by_source[0])
    for facts in facts_by_source[1:]:
        for key, value in facts.items():
            if key == "file":
                merged[key] += "" if value == merged[key] else f", {value}"
            elif isinstance(value, list):
                merged[key] = merged.get(key, []) + [entry for entry in value if entry not in merged.get(key, [])]
            else:
                merged[key] = merged.get(key, 0) + value
    return merged
