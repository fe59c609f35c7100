"""A stored run as a stream of weighted samples, a stretch at a time."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist._seams import Array, Outcomes, Status
from slopedist.assembly._section import section_profile
from slopedist.driver._rebuilder import Rebuilder
from slopedist.driver._stretches import stretches
from slopedist.driver._summary import Summary, summarize
from slopedist.geometry._profile import Profile
from slopedist.store._store import Store
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._section import Section
from slopedist.study._study import Study

_FIELD_BYTES = 48 << 20
SURFACE = ("center_x", "center_y", "radius", "entry_x", "exit_x", "surface_x", "surface_y", "depth")


class Samples:
    """With ``first``, a Monte Carlo run is taken to end after so many samples."""

    def __init__(self, run: xr.Dataset, first: int | None = None) -> None:
        if not isinstance(run, xr.Dataset) or run.attrs.get("source") != "slopedist":
            raise InputError("this is not a run's dataset; open its store with xarray.open_zarr")
        self.study = Study.model_validate(json.loads(run.attrs["study"]))
        self.threshold: float = json.loads(run.attrs["model"])["failure_below"]
        self.is_direct, self._size = ESTIMATORS[self.study.reliability.method].is_direct, run.sizes["sample"]
        self.run = run.isel(sample=slice(first)) if self.is_direct else run

    @cached_property
    def summary(self) -> Summary:
        return summarize(self.run)

    @cached_property
    def has_weights(self) -> bool:
        return self.count > 0 if self.is_direct else "weight" in self.run and bool(self.run.weight.notnull().any())

    @cached_property
    def count(self) -> int:
        return sum(int(np.count_nonzero(part["status"])) for part in stretches(self.run, ["status"]))

    @cached_property
    def profile(self) -> Profile:
        assert isinstance(self.study.model, Section)
        return section_profile(self.study.model)

    @property
    def layer_names(self) -> list[str]:
        names = [layer.name for layer in getattr(self.study.model, "layers", ())]
        return [name if name and names.count(name) == 1 else f"{name or 'layer'} {i}" for i, name in enumerate(names)]

    def require_weights(self) -> None:
        if not self.has_weights:
            cause = (
                "only a finished and verified run of active learning has them"
                if self.count
                else "it has no samples yet"
            )
            raise InputError(f"this run's samples have no weights to average with: {cause}")

    def parts(self, names: Sequence[str] = (), rows: int = 1 << 20) -> Iterator[Outcomes]:
        """With fs, status and these variables: ``weight``, 0 where pending, and ``failed``, true where unsolved."""
        self.require_weights()
        for part in stretches(self.run, ["fs", "status", *["weight"] * (not self.is_direct), *names], rows):
            done = part["status"] != Status.PENDING
            part["weight"] = done * (1 / self.count if self.is_direct else np.nan_to_num(part["weight"]))
            part["failed"] = done & ~(part["fs"] >= self.threshold)
            yield part

    def failures(self, names: Sequence[str] = ()) -> Iterator[Outcomes]:
        """The solved samples that fail and carry weight, a few thousand at a time."""
        for part in self.parts(names, 1 << (17 if "surface_x" in self.run else 20)):
            rows = np.flatnonzero((part["fs"] < self.threshold) & (part["weight"] > 0))
            for first in range(0, len(rows), 4096):
                yield {name: values[rows[first : first + 4096]] for name, values in part.items()}

    @cached_property
    def inputs(self) -> list[str]:
        """The names of the uncertain properties or variables."""
        return list(json.loads(self.run.attrs["model"])["uncertain"])

    def describe(self, name: str) -> dict[str, str]:
        """An input's units and long name."""
        return dict(json.loads(self.run.attrs["model"])["uncertain"][name])

    @cached_property
    def rebuilder(self) -> Rebuilder:
        store = Store.open(self.run.encoding["source"]) if "source" in self.run.encoding else None
        if not store or store.size != self._size:
            raise InputError(
                "this run did not store its fields; they can be rebuilt only from the whole store, as opened"
            )
        return Rebuilder(store)

    def with_inputs(self) -> Iterator[Outcomes]:
        """As ``parts``, with the inputs too: read, or rebuilt if they were not stored."""
        cells = self.run.sizes.get("x", 1) * self.run.sizes.get("y", 1)
        rows, start = 1 << max(_FIELD_BYTES // (8 * cells * max(len(self.inputs), 1)), 1).bit_length(), 0
        for part in self.parts([*self.inputs, *["xi"] * (not set(self.inputs) <= set(self.run))], rows):
            stop = start + len(part["fs"])
            if part["weight"].any():
                yield (
                    part if set(self.inputs) <= set(part) else part | self.rebuilder.fields(start, stop, part.get("xi"))
                )
            start = stop


def floors(part: Outcomes, x: Array, base: float) -> Array:
    """The level of each sample's slip surface ``(sample, point)`` at these x; NaN beyond its ends."""
    x = np.broadcast_to(x, (len(part["entry_x"]), x.shape[-1]))
    if "surface_x" in part:
        levels = np.array([np.interp(*row) for row in zip(x, part["surface_x"], part["surface_y"], strict=True)])
    else:
        square = part["radius"][:, None] ** 2 - (x - part["center_x"][:, None]) ** 2
        levels = np.maximum(part["center_y"][:, None] - np.sqrt(np.maximum(square, 0)), base)
    ends = np.sort([part["entry_x"], part["exit_x"]], axis=0)[..., None]
    return np.where((x >= ends[0]) & (x <= ends[1]), levels.reshape(x.shape), np.nan)


def traces(part: Outcomes, base: float) -> Array:
    """Points ``(sample, point, xy)`` along each slip surface, from its head."""
    x = part["entry_x"][:, None] + np.outer(part["exit_x"] - part["entry_x"], np.linspace(1e-7, 1 - 1e-7, 100))
    return np.stack([x, floors(part, x, base)], axis=2)
