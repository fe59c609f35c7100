"""The uncertain properties of one layer: correlated normal fields, each mapped to its distribution.

A realization is made in five steps.

1. The basis gives an independent standard normal field for each property.
2. Nataf's factors mix those fields, so that the properties are correlated.
3. The fields are conditioned on measurements, if there are any.
4. Each is mapped to its property's distribution, whose statistics may be the realization's own.
5. Values outside the property's physical range are clipped to it.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._properties import BOUNDS
from slopedist.distributions._drawn import Drawn, DrawnDistribution
from slopedist.distributions._marginals import Affine, Marginal
from slopedist.distributions._nataf import Pair, mixing
from slopedist.fields._conditioning import KrigedCondition, PatchedCondition
from slopedist.fields._drawn_values import DrawnReadings, DrawnValues
from slopedist.fields._generators import AnyBasis
from slopedist.fields._quantile_table import QuantileTable
from slopedist.kernels._arrays import Single, Singles1D, Singles2D, Tile, TileStack
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import LANES, below, exp, fma, greater, lesser, load, save
from slopedist.kernels._tiles import new_tile


class FieldWorkspace(NamedTuple):
    """The tiles that a layer's fields are made in."""

    for_basis: Tile
    z: TileStack  # (property, cell, lane): the standard normal fields


class _CellAffine(NamedTuple):
    """An Affine as the kernels take it."""

    offset: Singles1D  # (cell)
    slope: Singles1D  # (cell)
    is_logarithm: bool

    @classmethod
    def of(cls, affine: Affine) -> "_CellAffine":
        return cls(affine.offset.astype(np.float32), affine.slope.astype(np.float32), affine.is_logarithm)


class LayerField:
    """``marginals`` gives the distribution in each cell of each uncertain property, by its key in PROPERTIES.

    The properties share one basis, and so one autocorrelation. ``pairs`` gives their cross-correlation. For a
    property with uncertain statistics, its marginal has them at their means, and ``distributions`` has the rest.
    """

    def __init__(
        self,
        basis: AnyBasis,
        marginals: Mapping[str, Marginal],
        pairs: Sequence[Pair],
        distributions: Mapping[str, DrawnDistribution] | None = None,
    ) -> None:
        self.basis = basis
        self.marginals = marginals
        # Nataf's factors, as (property, cell, independent field).
        self.mixing = np.ascontiguousarray(mixing(marginals, pairs).transpose(1, 0, 2), np.float32)
        self.condition: KrigedCondition | PatchedCondition | None = None
        self.distributions = distributions or {}
        self.drawn_readings: DrawnReadings | None = None  # if the readings' normals differ between realizations

        cell_count = basis.cell_count
        self._terms = basis.terms
        self._drawn_values = {name: DrawnValues(distribution) for name, distribution in self.distributions.items()}
        self._unit_factors = np.ones((cell_count, 1), np.float32)
        self._identity = _CellAffine.of(Affine(np.zeros(cell_count), np.ones(cell_count), is_logarithm=False))
        self._closed_forms = {
            name: _CellAffine.of(marginal.affine) for name, marginal in marginals.items() if marginal.affine is not None
        }

    @property
    def dimension(self) -> int:
        """The number of normals that it takes: those of each property in turn, and then those of the conditioning."""
        for_conditioning = self.condition.dimension if self.condition else 0
        return self._terms * len(self.marginals) + for_conditioning

    def workspace(self) -> FieldWorkspace:
        return FieldWorkspace(
            for_basis=new_tile(self.basis.working_rows),
            z=new_tile(len(self.marginals), self.basis.cell_count),
        )

    def fill(self, xi: Tile, workspace: FieldWorkspace, values: Mapping[str, Tile], drawn: Drawn) -> int:
        """Fill a tile ``(cell, lane)`` for each property. Returns the mask of the lanes that were clipped.

        ``drawn`` has the statistics of each lane.
        """
        z = workspace.z
        terms = self._terms
        for i in range(len(z)):
            self.basis.synthesize(xi[i * terms : (i + 1) * terms], workspace.for_basis, z[i])

        if self.condition:
            self._correlate_in_place(z)
            readings = self.drawn_readings.normals(drawn) if self.drawn_readings else None
            self.condition.apply(xi[len(z) * terms :], z.reshape(-1, LANES), readings)

        clipped = 0
        for i, name in enumerate(self.marginals):
            if self.condition:
                clipped |= self._map_to_values(name, z[i : i + 1], self._unit_factors, values[name], drawn)
            else:  # One pass over the cells both correlates and maps.
                clipped |= self._map_to_values(name, z[: i + 1], self.mixing[i], values[name], drawn)
            clipped |= _clip(values[name], *BOUNDS[name])
        return clipped

    def _correlate_in_place(self, z: TileStack) -> None:
        """The last field goes first, since each draws on those before it. The first stays as it is."""
        for i in range(len(z) - 1, 0, -1):
            _mix(z[: i + 1], self.mixing[i], self._identity, z[i])

    def _map_to_values(self, name: str, z: TileStack, factors: Singles2D, values: Tile, drawn: Drawn) -> int:
        """Fill a tile with the property whose normal field is these fields, mixed by these factors.

        Returns the mask of the lanes whose statistics were clipped.
        """
        if name in self._drawn_values:
            _mix(z, factors, self._identity, values)
            return self._drawn_values[name].map_in_place(values, drawn)
        if name in self._closed_forms:
            _mix(z, factors, self._closed_forms[name], values)
        else:
            _mix(z, factors, self._identity, values)
            self._quantile_tables[name].look_up(values)
        return 0

    @cached_property
    def _quantile_tables(self) -> dict[str, QuantileTable]:
        return {
            name: QuantileTable.of(marginal) for name, marginal in self.marginals.items() if marginal.affine is None
        }


@kernel
def _mix(z: TileStack, factors: Singles2D, affine: _CellAffine, values: Tile) -> None:
    """In each cell, sum the fields times their ``factors`` ``(cell, field)``, and apply the affine map to the sum."""
    cell_count = len(values)
    for cell in range(cell_count):
        mixed = load(z, cell) * factors[cell, 0]
        for i in range(1, len(z)):
            mixed = fma(load(z, i * cell_count + cell), factors[cell, i], mixed)
        linear = fma(mixed, affine.slope[cell], affine.offset[cell])
        save(values, cell, exp(linear) if affine.is_logarithm else linear)


@kernel
def _clip(values: Tile, lowest: Single, highest: Single) -> int:
    """Clip a tile to its bounds. Returns the mask of the lanes that were outside them in any cell."""
    least = load(values, 0)
    most = least
    for cell in range(len(values)):
        least = lesser(least, load(values, cell))
        most = greater(most, load(values, cell))

    clipped = below(least, lowest) | below(highest, most)
    if clipped:
        for cell in range(len(values)):
            save(values, cell, lesser(greater(load(values, cell), lowest), highest))
    return clipped
