"""The choice of a layer's basis, and its way into a store and back."""

from collections.abc import Mapping

from slopedist._seams import Array
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.fields._basis import Basis
from slopedist.fields._karhunen_loeve import DENSE_CELLS, karhunen_loeve
from slopedist.fields._markov import MarkovBasis, markov
from slopedist.fields._spectral import spectral
from slopedist.fields._waves import WaveBasis, waves

AnyBasis = Basis | MarkovBasis | WaveBasis
"""Each has ``synthesize``, and says its ``terms``, ``cell_count``, ``kept`` variance and ``working_rows``."""

_FEWEST_CELLS_FOR_WAVES = 2000
_COST_OF_TRANSFORM = 2  # of one of its multiplications, in those of a sum of products


def new_basis(generator: str, correlation: Correlation, cells: Cells, variance: float, terms: int | None) -> AnyBasis:
    """By a generator as a study names it. Under "markov", a field that has no recursion is expanded as by default."""
    if generator == "markov":
        if correlation.is_markov:
            return markov(correlation, cells)
        generator = "karhunen_loeve" if correlation.is_product or len(cells.row) <= DENSE_CELLS else "spectral"
    if generator == "karhunen_loeve":
        return karhunen_loeve(correlation, cells, variance, terms)
    if terms or len(cells.row) < _FEWEST_CELLS_FOR_WAVES:
        return spectral(correlation, cells, variance, terms)
    return _quicker_spectral(correlation, cells, variance)


def stored_basis(arrays: Mapping[str, Array]) -> AnyBasis:
    """The basis that has arrays of these names."""
    kind = next(kind for kind in (Basis, MarkovBasis, WaveBasis) if set(kind._fields) == set(arrays))
    return kind(**arrays)


def _quicker_spectral(correlation: Correlation, cells: Cells, variance: float) -> AnyBasis:
    """A smooth field has few terms, which are best summed one by one."""
    transformed = waves(correlation, cells, variance)
    summed = spectral(correlation, cells, variance, None)
    if transformed and _COST_OF_TRANSFORM * transformed.multiplications < summed.multiplications:
        return transformed
    return summed
