"""From standard normal fields to a property's values, and back, where its statistics differ between realizations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.distributions._drawn import ConeFactor, Drawn, DrawnDistribution, Moments
from slopedist.distributions._marginals import Marginal
from slopedist.kernels._arrays import Singles1D, Tile
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import LANES, exp, fma, greater, load, save
from slopedist.kernels._tiles import lane_mask, new_tile

_FARTHEST_READING = 12.0  # standard deviations: a reading that drawn statistics put farther out is taken to lie here
_LEAST_MEAN = 1e-20  # of a lognormal value whose mean is drawn at zero or under

# The rows of the tile of coefficients.
_AT_DATUM = 0
_TREND_SCALE = 1
_FIRST_OF_SPREAD = 2  # std for a normal value, and s for a lognormal one, as in the kernels
_SECOND_OF_SPREAD = 3  # cov, and -s**2 / 2


class DrawnValues:
    """Maps one property of a layer. Normal and lognormal values have kernels, and the others take SciPy's time."""

    def __init__(self, distribution: DrawnDistribution) -> None:
        self.distribution = distribution
        rise = distribution.rise
        self._rise = rise.astype(np.float32)
        self._extreme_cells = np.array([rise.argmin(), rise.argmax()])
        self._is_uniform = bool(np.ptp(rise) == 0)
        stated = distribution.stated
        has_one_cov = self._is_uniform or not distribution.std
        self._has_kernel = stated.affine is not None and (stated.kind == "normal" or has_one_cov)

    def map_in_place(self, tile: Tile, drawn: Drawn) -> int:
        """Replace the normals ``(cell, lane)`` by values. Returns the mask of lanes whose statistics were clipped."""
        if not self._has_kernel:
            cells = np.arange(1 if self._is_uniform else len(tile))
            realized = self.distribution.at(cells, drawn)
            tile[:] = realized.marginal.from_normal(tile.T).T
            return lane_mask(realized.is_clipped)

        moments = self.distribution.moments(drawn)
        extremes = self.distribution.at(self._extreme_cells, drawn)
        if self.distribution.stated.kind == "normal":
            _map_normal(self._rise, _coefficients(moments, moments.std, moments.cov), tile)
        else:
            log_variance = np.log1p((extremes.marginal.std[:, 1] / extremes.marginal.mean[:, 1]) ** 2)
            _map_lognormal(self._rise, _coefficients(moments, np.sqrt(log_variance), -log_variance / 2), tile)
        return lane_mask(extremes.is_clipped)


def _coefficients(moments: Moments, first_of_spread: Array, second_of_spread: Array) -> Tile:
    tile = new_tile(4)
    tile[_AT_DATUM] = moments.at_datum
    tile[_TREND_SCALE] = moments.trend_scale
    tile[_FIRST_OF_SPREAD] = first_of_spread
    tile[_SECOND_OF_SPREAD] = second_of_spread
    return tile


@kernel
def _map_normal(rise: Singles1D, coefficients: Tile, tile: Tile) -> None:
    """value = mean + (std + cov |mean|) z."""
    for cell in range(len(tile)):
        mean = fma(load(coefficients, _TREND_SCALE), rise[cell], load(coefficients, _AT_DATUM))
        size = greater(mean, mean * -1.0)
        std = fma(size, load(coefficients, _SECOND_OF_SPREAD), load(coefficients, _FIRST_OF_SPREAD))
        save(tile, cell, fma(greater(std, 0.0), load(tile, cell), mean))


@kernel
def _map_lognormal(rise: Singles1D, coefficients: Tile, tile: Tile) -> None:
    """value = mean exp(s z - s**2 / 2), where s is the standard deviation of the logarithm."""
    for cell in range(len(tile)):
        mean = fma(load(coefficients, _TREND_SCALE), rise[cell], load(coefficients, _AT_DATUM))
        exponent = fma(load(tile, cell), load(coefficients, _FIRST_OF_SPREAD), load(coefficients, _SECOND_OF_SPREAD))
        save(tile, cell, greater(mean, _LEAST_MEAN) * exp(exponent))


class MeasuredSites(NamedTuple):
    """The sites of one property that have readings. Each array has an entry for each of them."""

    number: Array  # among all the layer's sites
    cell: Array
    value: Array  # the pooled reading, as a physical value, with the cone factor at its mean
    cone_share: Array  # the share of its readings that came from the cone factor
    stated: Marginal
    distribution: DrawnDistribution | None  # if the property has uncertain statistics


class DrawnReadings(NamedTuple):
    """A layer's readings, which are other standard normals under each realization's statistics and cone factor."""

    site_count: int
    properties: Sequence[MeasuredSites]
    cone_factor: ConeFactor | None

    def normals(self, drawn: Drawn) -> Tile:
        """``(site, lane)``."""
        tile = new_tile(self.site_count)
        scale = self.cone_factor.scale(drawn) if self.cone_factor else np.ones(LANES)
        for sites in self.properties:
            marginal = sites.distribution.at(sites.cell, drawn).marginal if sites.distribution else sites.stated
            values = sites.value * scale[:, None] ** sites.cone_share
            tile[sites.number] = np.clip(_to_normal(marginal, values), -_FARTHEST_READING, _FARTHEST_READING).T
        return tile


def _to_normal(marginal: Marginal, values: Array) -> Array:
    """As ``Marginal.to_normal``, but by the closed form where there is one, which is many times quicker."""
    affine = marginal.affine
    if affine is None:
        return marginal.to_normal(values)
    linear = np.log(values) if affine.is_logarithm else values
    return np.asarray((linear - affine.offset) / affine.slope)
