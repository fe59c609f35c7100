"""Rebuilding the fields of a store's samples from their standard normals."""

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array, Outcomes
from slopedist.assembly._model import build
from slopedist.driver._revisions import stored_study
from slopedist.reliability._designs import Streams
from slopedist.store._store import Store


class Rebuilder:
    """The fields, or the variables, of a store's samples, whether or not they were stored."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._study = stored_study(store)
        self.built = build(self._study, store.setup())

    def fields(self, start: int, stop: int, xi: Array | None = None) -> Outcomes:
        """The fields of a stretch of samples.

        Monte Carlo's standard normals are drawn again from the seed. An adaptive method's samples need their stored
        ``xi``, which is NaN where a sample is not computed yet.
        """
        if xi is not None:
            return self.built.soil.fields_of(np.nan_to_num(xi))
        design = Streams(self._study.reliability.sampling, self._study.seed, self.built.model.dimension)
        return self.built.soil.fields_of(design.draw(start, stop))

    def sample_fields(self, index: int) -> Outcomes:
        """The fields of one sample, as a stretch of one row."""
        store = self._store
        if not 0 <= index < store.size:
            raise InputError(f"there is no sample {index}; they run from 0 to {store.size - 1}", file=str(store.path))
        xi = self._stored_xi(index) if "xi" in store.outcomes else None
        return self.fields(index, index + 1, xi)

    def _stored_xi(self, index: int) -> Array:
        store = self._store
        block, row = divmod(index, store.block)
        if block in store.marked_blocks():
            xi = store.read_block(block)["xi"]
            if row < len(xi):
                return xi[row : row + 1]
        raise InputError(f"sample {index} has not been computed yet", file=str(store.path))
