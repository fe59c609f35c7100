"""The equations of simple kriging, for a layer's stacked normal fields.

With C the covariance of the unconditional fields and E that of the readings' errors, the weights are

    W = C(cells, sites) (C(sites, sites) + E + nugget I)**-1,

and the conditional mean is W times the readings. Close readings are often rougher than a smooth autocorrelation
allows, and fitting them exactly would swing that mean far out between them. The nugget takes up the roughness.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation

_JITTER = 1e-7  # stands for a nugget of zero, so that the matrix can be inverted
_MOST_JITTER_MISFIT = 0.01  # standard deviations by which the jitter may move the mean off a reading
_MOST_OVERSHOOT = 1.5  # standard deviations by which the mean may lie farther out than any reading
_LEAST_UNRELATED = 1e-7  # of the field's variance: a smaller term of the soil off the section is left out
_NUGGETS = np.logspace(-5, 0, 21)  # that are tried, as shares of the field's variance


@dataclass(frozen=True)
class PriorCovariance:
    """C: the autocorrelation of two cells, times the cross-correlation of the two properties."""

    site: Array  # (site): its row of the stacked fields
    autocorrelation: Array  # (cell, site)
    factors: Array  # (property, cell, independent field): Nataf's, scaled to unit length
    site_factors: Array  # (site, independent field)
    hold: Array  # (site): the correlation of the soil at a site with that in its cell; 1 on the section

    @classmethod
    def of(cls, correlation: Correlation, cells: Cells, mixing: Array, site: Array) -> "PriorCovariance":
        factors = mixing.reshape(-1, mixing.shape[2]).astype(float)
        factors /= np.linalg.norm(factors, axis=1, keepdims=True)
        correlation_with = cells.correlations(correlation)
        return cls(
            site=site,
            autocorrelation=correlation_with(site % len(cells.row)),
            factors=factors.reshape(mixing.shape),
            site_factors=factors[site],
            hold=np.ones(len(site)),
        )

    def off_line(self, correlation: Correlation, distance: Array) -> "tuple[PriorCovariance, Array]":
        """The covariance with sites at these signed distances from the section, and what is left of their soil.

        Across the section the soil has the horizontal autocorrelation r, which multiplies that within the section.
        The soil at a distance t is then r(t) times that in its cell, plus a part that is unrelated to the section.
        For two sites that part has the covariance C (r(t1 - t2) - r(t1) r(t2)). It acts as an error, and is returned
        as the factor ``(site, term)`` of that covariance.
        """
        hold = np.where(distance == 0, 1.0, correlation(distance, 0.0))
        off = np.flatnonzero(distance)
        across = correlation(distance[off, None] - distance[off], 0.0) - np.outer(hold[off], hold[off])
        variances, vectors = linalg.eigh(self.among_sites()[np.ix_(off, off)] * across, driver="evd")
        is_kept = variances > _LEAST_UNRELATED
        unrelated = np.zeros((len(distance), is_kept.sum()))
        unrelated[off] = vectors[:, is_kept] * np.sqrt(variances[is_kept])
        return replace(self, hold=hold), unrelated

    @property
    def properties(self) -> range:
        return range(len(self.factors))

    def among_sites(self) -> Array:
        """``(site, site)``."""
        number, cell = np.divmod(self.site, len(self.autocorrelation))
        among_cells = self.autocorrelation[cell] * (self.factors[number, cell] @ self.site_factors.T)
        return np.asarray(among_cells * np.outer(self.hold, self.hold))

    def with_sites(self, number: int) -> Array:
        """``(cell, site)`` for the property with this number. One property at a time spares memory."""
        return self.autocorrelation * (self.factors[number] @ (self.site_factors * self.hold[:, None]).T)


@dataclass(frozen=True)
class KrigingSystem:
    """It holds C(sites, sites) + E as its eigenvalues and eigenvectors, which makes any nugget quick to try."""

    prior: PriorCovariance
    eigenvalues: Array  # (site)
    eigenvectors: Array  # (site, site)

    @classmethod
    def of(cls, prior: PriorCovariance, own_error: Array, shared_error: Array) -> "KrigingSystem":
        """The errors are ``error`` and ``shared`` of the Readings."""
        covariance = prior.among_sites() + np.diag(own_error) + shared_error @ shared_error.T
        eigenvalues, eigenvectors = linalg.eigh(covariance, driver="evd")
        return cls(prior, eigenvalues=np.maximum(eigenvalues, 0), eigenvectors=eigenvectors)

    def weights(self, nugget: float) -> Array:
        """W, as ``(row of the stacked fields, site)`` in float32."""
        inverse = (self.eigenvectors / (self.eigenvalues + (nugget or _JITTER))) @ self.eigenvectors.T
        prior = self.prior
        return np.vstack([(prior.with_sites(number) @ inverse).astype(np.float32) for number in prior.properties])

    def nugget_for(self, readings: Array) -> float:
        """Zero if the field can follow these readings. Otherwise the first that serves, from the likeliest upwards."""
        if not self._is_ill_fitted(readings, _JITTER):
            return 0.0
        for nugget in _NUGGETS[self._likeliest_nugget(readings) :]:
            if not self._is_ill_fitted(readings, nugget):
                return float(nugget)
        return 1.0

    def _likeliest_nugget(self, readings: Array) -> int:
        """Its place in _NUGGETS. Along the eigenvectors, the readings are independent normals."""
        components = self.eigenvectors.T @ readings
        variances = self.eigenvalues + _NUGGETS[:, None]
        deviance = (np.log(variances) + components**2 / variances).sum(axis=1)
        return int(deviance.argmin())

    def _is_ill_fitted(self, readings: Array, nugget: float) -> bool:
        """Whether the conditional mean swings far past the readings, or is so sensitive that the jitter moves it."""
        components = self.eigenvectors.T @ readings
        dual_weights = self.eigenvectors @ (components / (self.eigenvalues + nugget))
        mean = np.concatenate([self.prior.with_sites(number) @ dual_weights for number in self.prior.properties])
        overshoots = np.abs(mean).max() > np.abs(readings).max() + _MOST_OVERSHOOT
        is_sensitive = np.abs(_JITTER * dual_weights).max() > _MOST_JITTER_MISFIT
        return bool(overshoots or is_sensitive)
