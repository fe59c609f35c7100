"""A stored run as a stream of weighted samples, a stretch at a time."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist._seams import Array, Outcomes, Status
from slopedist.assembly._actions import SectionActions
from slopedist.assembly._profile import section_profile
from slopedist.driver._rebuilder import Rebuilder
from slopedist.driver._stretches import STRETCH_ROWS, stretches
from slopedist.driver._summary import Summary, summarize
from slopedist.geometry._profile import Profile
from slopedist.models._with_statistics import MODEL_FACTOR
from slopedist.store._store import Store
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._section import Section
from slopedist.study._study import Study

HAS_FAILED = "has failed"
"""A column that a stretch gains. The space keeps it apart from any variable of the user's."""

# Each of these trades fewer reads against more memory.
_POLYLINE_ROWS = 1 << 17  # samples in a stretch, where each has a surface with many vertices
_FAILURE_ROWS = 4096  # failures at a time, each of which becomes a surface of many points
_FIELD_BYTES = 48 << 20  # of the fields in a stretch, before its length is rounded up to a power of two
_LEADING_ROWS = 1 << 15  # samples in a stretch, where only the first few are wanted


class Samples:
    """The samples of an opened run. With ``first``, a Monte Carlo run is taken to end after so many."""

    def __init__(self, run: xr.Dataset, first: int | None = None) -> None:
        if not isinstance(run, xr.Dataset) or run.attrs.get("source") != "slopedist":
            raise InputError("this is not a run's dataset; open its store with xarray.open_zarr")
        self.study = Study.model_validate(json.loads(run.attrs["study"]))
        self._facts = json.loads(run.attrs["model"])
        self.threshold: float = self._facts["failure_below"]
        self.is_direct = ESTIMATORS[self.study.reliability.method].is_direct
        self._opened_size = run.sizes["sample"]
        self.run = run.isel(sample=slice(first)) if self.is_direct else run

    @cached_property
    def summary(self) -> Summary:
        return summarize(self.run)

    @cached_property
    def count(self) -> int:
        """The number of samples that have been computed."""
        return sum(int(np.count_nonzero(stretch["status"])) for stretch in stretches(self.run, ["status"]))

    @cached_property
    def profile(self) -> Profile:
        assert isinstance(self.study.model, Section)
        return section_profile(self.study.model)

    @property
    def layer_names(self) -> list[str]:
        """A distinct name for each layer. One that has none, or shares it, gets its number."""
        given = [layer.name for layer in getattr(self.study.model, "layers", ())]
        names = []
        for number, name in enumerate(given):
            is_distinct = name and given.count(name) == 1
            names.append(name if is_distinct else f"{name or 'layer'} {number}")
        return names

    @cached_property
    def inputs(self) -> list[str]:
        """The names of the uncertain properties or variables."""
        return list(self._facts["uncertain"])

    @cached_property
    def actions(self) -> dict[str, str]:
        """The words for each uncertain action and for any model factor, by its name. One stands for a whole group."""
        has_factor = MODEL_FACTOR in self._facts.get("statistics", ())
        return dict(self._facts.get("actions", {})) | ({MODEL_FACTOR: "model factor"} if has_factor else {})

    @cached_property
    def action_keys(self) -> dict[str, str]:
        """The dotted key within the section of every uncertain action, by its name."""
        return SectionActions(self.study.model).keys if isinstance(self.study.model, Section) else {}

    def input_attrs(self, name: str) -> dict[str, str]:
        """An input's units and long name."""
        return dict(self._facts["uncertain"][name])

    @property
    def axes(self) -> tuple[str, ...]:
        """The dimensions of a field: y and x in a section, y in an infinite slope, and otherwise none."""
        return tuple(axis for axis in ("y", "x") if axis in self.run.coords)

    @property
    def input_size(self) -> int:
        """How many numbers the inputs of one sample are; at least one."""
        cells = self.run.sizes.get("x", 1) * self.run.sizes.get("y", 1)
        return cells * max(len(self.inputs), 1)

    @cached_property
    def has_weights(self) -> bool:
        if self.is_direct:
            return self.count > 0
        return "weight" in self.run and bool(self.run.weight.notnull().any())

    def require_weights(self) -> None:
        if self.has_weights:
            return
        cause = "it has no samples yet"
        if self.count:
            cause = "only a finished and verified run of active learning has them"
        raise InputError(f"this run's samples have no weights to average with: {cause}")

    def weighted(self, names: Sequence[str] = (), rows: int = STRETCH_ROWS) -> Iterator[Outcomes]:
        """Stretches of all samples, with ``fs``, ``status`` and those of these variables that the run has.

        Each also has ``weight``, which is 0 for a pending sample, and HAS_FAILED, which is true for an unsolved one.
        """
        self.require_weights()
        always = ["fs", "status"] if self.is_direct else ["fs", "status", "weight"]
        for stretch in stretches(self.run, [*always, *names], rows):
            is_computed = stretch["status"] != Status.PENDING
            weight = 1 / self.count if self.is_direct else np.nan_to_num(stretch["weight"])
            stretch["weight"] = is_computed * weight
            stretch[HAS_FAILED] = is_computed & ~(stretch["fs"] >= self.threshold)  # An unsolved sample's FS is NaN.
            yield stretch

    def failing_rows(self, stretch: Outcomes) -> Array:
        """The rows of the solved samples that fail and carry weight."""
        return np.flatnonzero((stretch["fs"] < self.threshold) & (stretch["weight"] > 0))

    def failures(self, names: Sequence[str] = ()) -> Iterator[Outcomes]:
        """As ``weighted``, but only the failing rows, a few thousand at a time."""
        for stretch in self.weighted(names, _POLYLINE_ROWS if "surface_x" in self.run else STRETCH_ROWS):
            failing = self.failing_rows(stretch)
            for start in range(0, len(failing), _FAILURE_ROWS):
                rows = failing[start : start + _FAILURE_ROWS]
                yield {name: values[rows] for name, values in stretch.items()}

    def with_inputs(self, others: Sequence[str] = ()) -> Iterator[Outcomes]:
        """As ``weighted``, with the inputs too: read, or rebuilt if they were not stored.

        A stretch in which no sample carries weight is left out.
        """
        are_stored = set(self.inputs) <= set(self.run)
        names = self.inputs if are_stored else [*self.inputs, "xi"]
        sample_bytes = np.dtype(float).itemsize * self.input_size
        rows = 1 << max(_FIELD_BYTES // sample_bytes, 1).bit_length()
        start = 0
        for stretch in self.weighted([*names, *others], rows):
            stop = start + len(stretch["fs"])
            if stretch["weight"].any():
                if not are_stored:
                    stretch |= self.rebuilder.fields(start, stop, stretch.get("xi"))
                yield stretch
            start = stop

    @cached_property
    def rebuilder(self) -> Rebuilder:
        return Rebuilder(self.whole_store)

    @cached_property
    def whole_store(self) -> Store:
        """Fields are rebuilt by the samples' places in the store, which a selection from the dataset would shift."""
        store = Store.open(self.run.encoding["source"]) if "source" in self.run.encoding else None
        if not store or store.size != self._opened_size:
            raise InputError(
                "this needs fields that the run did not store; they can be rebuilt only from the whole store, as opened"
            )
        return store


def finite_rows(stretch: Outcomes) -> Array:
    """The rows of the samples that have a finite FS and carry weight."""
    return np.flatnonzero(np.isfinite(stretch["fs"]) & (stretch["weight"] > 0))


def first_solved(run: xr.Dataset, names: Sequence[str], most: int) -> Outcomes:
    """``fs`` and these variables for the first solved samples, whatever their weight. Empty if the store is."""
    pieces = []
    count = 0
    for stretch in stretches(run, ["fs", *names], _LEADING_ROWS):
        is_solved = ~np.isnan(stretch["fs"])
        piece = {name: values[is_solved][: most - count] for name, values in stretch.items()}
        pieces.append(piece)
        count += len(piece["fs"])
        if count >= most:
            break
    if not pieces:
        return {}
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
