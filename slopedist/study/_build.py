"""What building any model needs: its soil, and a memory of everything that must not be computed twice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array, Model, Outcomes
from slopedist.fields._basis import Basis, constant_basis
from slopedist.fields._field import LayerField
from slopedist.fields._karhunen_loeve import karhunen_loeve
from slopedist.models._soil import LIMITS, Soil
from slopedist.study._section import PROPERTIES, Layer, uncertain_values
from slopedist.study._study import Study
from slopedist.study._uncertainty import correlation, marginal, mean_at

Setup = dict[str, Array]
"""Arrays that could come out differently on another machine, such as eigenvectors. They are computed
once and kept in the store, from which workers and resumed runs build the very same model."""


class MeanModel(Model, Protocol):
    def at_means(self) -> Outcomes: ...


@dataclass(frozen=True)
class Built:
    model: MeanModel
    soil: Soil
    axes: Mapping[str, Array]  # of the stored fields
    block: int  # samples that are computed and written together: a power of two
    facts: dict[str, Any]  # for the summary
    notes: list[str]  # warnings that are known before any sample


def remember(setup: Setup, name: str, compute: Callable[[], Mapping[str, Array]]) -> dict[str, Array]:
    prefix = f"{name}_"
    if not any(key.startswith(prefix) for key in setup):
        setup.update({prefix + key: array for key, array in compute().items()})
    return {key.removeprefix(prefix): array for key, array in setup.items() if key.startswith(prefix)}


def block_for(seconds: float) -> int:
    """The block for a model that takes roughly this long for one sample: up to half a second's work."""
    return 1 << int(np.clip(np.log2(0.5 / seconds), 5, 16))


def is_gridded(layer: Layer) -> bool:
    values = uncertain_values(layer).values()
    return any(layer.autocorrelation or value.gradient for value in values)


def build_soil(study: Study, cells: tuple[Array, Array, Array, Array], shown: Array, setup: Setup) -> Soil:
    """``cells`` holds each element's layer, row, column and depth, ordered by layer."""
    owner, row, column, depth = cells
    means = {name: np.empty(len(owner)) for name in PROPERTIES}
    fields = []
    for number, layer in enumerate(study.model.layers):
        own = slice(*(int(i) for i in np.searchsorted(owner, [number, number + 1])))
        with located(f"model.layers.{number}"):
            for name in PROPERTIES:
                with located(name):
                    means[name][own] = mean = mean_at(getattr(layer, name), depth[own])
                    if mean.min() < 0 or mean.max() > LIMITS[name][1]:
                        raise InputError("takes the mean out of its physical range within the layer", "gradient")
            marginals = {name: marginal(value, depth[own]) for name, value in uncertain_values(layer).items()}
            if marginals:
                basis = remember(setup, f"layer{number}", partial(_basis, study, layer, row[own], column[own]))
                pairs = [(*pair.between, pair.rho) for pair in layer.cross_correlation]
                fields.append((own, LayerField(Basis(**basis), marginals, pairs)))
    return Soil(means, fields, shown)


def _basis(study: Study, layer: Layer, row: Array, column: Array) -> dict[str, Array]:
    if not layer.autocorrelation:
        return constant_basis(len(row))._asdict()
    fields = study.fields
    assert fields.cell_size
    basis = karhunen_loeve(
        correlation(layer.autocorrelation), row, column, *fields.cell_size, fields.variance or 1, fields.terms
    )
    return basis._asdict()
