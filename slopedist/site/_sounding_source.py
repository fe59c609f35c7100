"""The readings of a study's soundings, and telling the user what became of them."""

from collections.abc import Iterator, Sequence, Set
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from slopedist._errors import InputError, located
from slopedist._properties import PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.site._cones import CLAY_FROM
from slopedist.site._ground import Ground
from slopedist.site._readings import Measurements, Outcome
from slopedist.site._sounding_places import FiledSounding, SoundingPlacer, listed, warnings_of_files
from slopedist.site._sounding_selection import KeptRun, select_from_soundings
from slopedist.site.formats._files import read_soundings
from slopedist.site.formats._sounding import CONE, Sounding
from slopedist.study._layer import is_undrained, layer_label
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study

_SAME_PLACE = 0.05  # m; two soundings of one name, kind and depth that lie this near are one, in two files


class SoundingSource:
    """All of a study's files that hold soundings. See ``Source`` for its methods, and ``select_from_soundings``."""

    def __init__(
        self, paths: Sequence[Path], study: Study, ground: Ground, wanted: Sequence[Set[str]], tested: Set[int]
    ) -> None:
        assert isinstance(study.model, Section | Infinite)
        self._layers = study.model.layers
        self._has_seepage = isinstance(study.model, Section) and study.model.seepage is not None
        self._assumptions: list[str] = []
        self._file_names = listed([path.name for path in paths])
        self.file = str(paths[0]) if len(paths) == 1 else self._file_names
        placer = SoundingPlacer(study, ground)
        self._placed = placer.place(self._read(paths, study.units))
        self._assumptions += placer.warnings
        self._selection = select_from_soundings(self._placed, study, ground, wanted, tested)

    def _read(self, paths: Sequence[Path], system: str) -> list[FiledSounding]:
        filed: list[FiledSounding] = []
        warnings = []
        for path in paths:
            with located(file=str(path)):
                site = read_soundings(path, system)
            warnings += [(path, warning) for warning in site.warnings]
            for sounding in site.soundings:
                if any(_is_same(sounding, earlier.sounding) for earlier in filed):
                    warnings.append((path, "A sounding that an earlier file holds too is not used again."))
                else:
                    filed.append(FiledSounding(path, sounding))
        self._assumptions += warnings_of_files(warnings)
        return filed

    @cached_property
    def measurements(self) -> Measurements:
        return Measurements.joined([_as_measurements(run) for run in self._selection.kept])

    @cached_property
    def sounding_names(self) -> list[str]:
        return [run.placed.sounding.name for run in self._selection.kept for _ in run.taken]

    def require_usable(self, outcome: Outcome) -> None:
        unusable = self._unusable_count(outcome)
        used = int(outcome.is_used.sum())
        if unusable > used:
            cause = f"{unusable:,} of {unusable + used:,} readings cannot be used. {self._first_unusable(outcome)}"
            raise InputError(f"{cause}; check the units, and the layers' statistics", file=self.file)

    def why_none_is_used(self) -> InputError:
        selection = self._selection
        counts = {
            "lie outside the soil": selection.outside,
            "are of another soil than their layer, which is a clay if it has no friction": selection.other_soil.total(),
            "are not of a property that is a random field (with autocorrelation) where they lie": selection.not_wanted,
        }
        reasons = [f"{count:,} {reason}" for reason, count in counts.items() if count]
        return InputError(
            " ".join([f"no reading can be used: {'; '.join(reasons)}.", *self._assumptions]), file=self.file
        )

    def warnings(self, outcome: Outcome) -> list[str]:
        selection = self._selection
        warnings = [*dict.fromkeys(self._assumptions), *self._other_soil_warnings(), *self._cone_warnings()]
        if selection.without_sleeve:
            warnings.append(
                f"Without sleeve friction the kind of soil is not known, so every reading of "
                f"{listed(selection.without_sleeve)} is taken to be of its layer's soil."
            )
        if unusable := self._unusable_count(outcome):
            warnings.append(
                f"Readings that cannot be used are left out ({unusable:,}). {self._first_unusable(outcome)}. "
                "If they are low ones, the strength comes out too high, which is unsafe."
            )
        if selection.remoulded:
            warnings.append(f"Results from remoulded specimens are not used ({selection.remoulded:,}).")
        return warnings

    def facts(self, outcome: Outcome) -> dict[str, Any]:
        selection = self._selection
        left_out = {
            "outside": selection.outside,
            "other_soil": selection.other_soil.total(),
            "beside_sand": selection.beside_sand,
            "unusable": self._unusable_count(outcome),
            "unclassified": selection.unclassified,
            "remoulded": selection.remoulded,
        }
        return {
            "file": self._file_names,
            "readings": int(outcome.is_used.sum()),
            "left_out": sum(left_out.values()),
            **left_out,
            "not_random": selection.not_wanted,
            "used": [],
            "left": [],
            "soundings": list(self._sounding_facts(outcome.is_used)),
        }

    def _sounding_facts(self, is_used: Array) -> Iterator[dict[str, Any]]:
        runs = self._selection.kept
        used_by_run = np.split(is_used, np.cumsum([len(run.taken) for run in runs]))
        for placed in self._placed:
            used = sum(int(used_by_run[i].sum()) for i, run in enumerate(runs) if run.placed is placed)
            place = {} if np.isnan(placed.vertical.x) else {"x": placed.vertical.x, "off_line": abs(placed.off_line)}
            yield {"name": placed.sounding.name, "kind": placed.sounding.kind, **place, "readings": used}

    def _unusable_count(self, outcome: Outcome) -> int:
        return self._selection.impossible.total() + len(outcome.refused)

    def _first_unusable(self, outcome: Outcome) -> str:
        impossible = +self._selection.impossible
        if impossible.total() > len(outcome.refused):
            return f"In {listed(list(impossible))} there are values that no soil has, such as qt under the total stress"
        first = outcome.refused[0]
        return f"The first is in {self.sounding_names[first.entry]}, row {first.row}: {first.cause}"

    def _cone_warnings(self) -> Iterator[str]:
        selection = self._selection
        if self._has_seepage and selection.own_soil:
            yield "The stresses at the cones take a straight water table between the levels of model.seepage."
        if selection.zeroed_at_bed:
            yield (
                f"Cones that read less than the pressure of the open water over them are taken as zeroed on the bed, "
                f"so that this pressure is not taken off their resistance: {listed(selection.zeroed_at_bed)}."
            )
        if selection.under_water:
            yield (
                f"The pressure of the open water is taken off the resistance of {listed(selection.under_water)}. If "
                "a cone was zeroed on the bed, or the water came later, its strengths are too low."
            )
        for number, layer in enumerate(self._layers):
            label = layer_label(layer, number)
            if number in selection.tested_friction:
                yield f"The cones in {label} are not used: it has cohesion, and its own tests of the friction angle."
            elif number in selection.cone_friction and layer.cohesion != 0:
                yield (
                    f"A friction angle from cones is that of a sand without cohesion, but {label} has cohesion too. "
                    "Together they overstate its strength."
                )

    def _other_soil_warnings(self) -> Iterator[str]:
        for number, count in sorted(self._selection.other_soil.items()):
            layer = self._layers[number]
            if is_undrained(layer):
                found = f"a sand (Ic under {CLAY_FROM}), but it has no friction"
                risk = ""
            else:
                found = f"a clay (Ic from {CLAY_FROM}), but it has friction"
                risk = " If they are a weak seam, draw that as a layer: leaving it out is unsafe."
            total = count + self._selection.own_soil[number]
            yield (
                f"{count:,} of the {total:,} cone readings in {layer_label(layer, number)} are of another soil, and "
                f"are left out: they behave as {found}.{risk}"
            )


def _is_same(first: Sounding, second: Sounding) -> bool:
    if (first.name, first.kind) != (second.name, second.kind):
        return False
    facts = [[*sounding.position, sounding.length[0], sounding.length[-1]] for sounding in (first, second)]
    return bool(np.allclose(facts[0], facts[1], rtol=0, atol=_SAME_PLACE, equal_nan=True))


def _as_measurements(run: KeptRun) -> Measurements:
    count = len(run.taken)
    placed = run.placed
    return Measurements(
        row=placed.sounding.row[run.taken],
        x=np.full(count, placed.vertical.x),
        y=placed.levels[run.taken],
        depth=np.full(count, np.nan),
        property=np.full(count, PROPERTY_NUMBERS[run.property_name]),
        value=run.value,
        sounding=np.zeros(count, int),
        off_line=np.full(count, placed.off_line),
        from_cone=np.full(count, placed.sounding.kind == CONE),
    )
