"""What building any model needs: its soil, and a memory of everything that must not be computed twice."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np

from slopedist._errors import InputError, located
from slopedist._properties import BOUNDS, PROPERTIES
from slopedist._seams import Array, Model, Models, Outcomes
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._basis import Basis, constant_basis
from slopedist.fields._field import LayerField
from slopedist.fields._karhunen_loeve import karhunen_loeve
from slopedist.fields._spectral import spectral
from slopedist.models._soil import Soil
from slopedist.models._variables import Variables
from slopedist.store._schema import Variable
from slopedist.study._section import Layer, uncertain_values
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain, correlation, marginal, mean_at

Setup = dict[str, Array]
"""Arrays that could come out differently on another machine, such as eigenvectors. They are computed
once and kept in the store, from which workers and resumed runs build the very same model."""


class MeanModel(Model, Protocol):
    def at_means(self) -> Outcomes: ...


@dataclass(frozen=True)
class Built:
    model: MeanModel
    soil: Soil | Variables
    seconds: float | None  # roughly, for one sample; None for the user's own code
    axes: Mapping[str, Array] = field(default_factory=dict)  # of the stored fields
    facts: dict[str, Any] = field(default_factory=dict)  # for the summary
    notes: list[str] = field(default_factory=list)  # warnings that are known before any sample
    schema: Mapping[str, Variable] = field(default_factory=dict)  # of variables that only this model has
    pictures: Sequence[str] = ()  # results that are stored like fields
    screen: Model | None = None  # Bishop's method on the same soil, where a method may want it
    together: int = 32  # samples that cost no more than one
    seats: int = 0  # the most evaluations that may run at once, if there is a limit

    @property
    def models(self) -> Models:
        return Models(self.model, self.screen)

    @property
    def repeatable(self) -> bool:
        """Whether a sample is ours to compute and quick, so that a resumed run may check some."""
        return self.seconds is not None and self.seconds < 0.01


def remember(setup: Setup, name: str, compute: Callable[[], Mapping[str, Array]]) -> dict[str, Array]:
    prefix = f"{name}_"
    if not any(key.startswith(prefix) for key in setup):
        setup.update({prefix + key: array for key, array in compute().items()})
    return {key.removeprefix(prefix): array for key, array in setup.items() if key.startswith(prefix)}


def is_gridded(layer: Layer) -> bool:
    is_field = layer.autocorrelation and uncertain_values(layer)
    return bool(is_field) or any(getattr(getattr(layer, name), "gradient", 0) for name in PROPERTIES)


def build_soil(
    study: Study, layers: Sequence[Layer], cells: Cells, owner: Array, depths: Mapping[str, Array], shown: Array,
    setup: Setup,
) -> Soil:  # fmt: skip
    """``cells`` and ``owner`` give each element's place and layer, ordered by layer. ``depths`` gives its depth
    under each property's datum."""
    means = {name: np.empty(len(owner)) for name in PROPERTIES}
    fields = []
    for number, layer in enumerate(layers):
        own = slice(*(int(i) for i in np.searchsorted(owner, [number, number + 1])))
        with located(f"model.layers.{number}"):
            for name in PROPERTIES:
                with located(name):
                    means[name][own] = mean = mean_at(getattr(layer, name), depths[name][own])
                    if mean.min() < 0 or mean.max() > BOUNDS[name][1]:
                        raise InputError("takes the mean out of its physical range within the layer", "gradient")
            marginals = {name: marginal(v, depths[name][own]) for name, v in uncertain_values(layer).items()}
            if marginals:
                local = cells._replace(row=cells.row[own], column=cells.column[own])
                basis = remember(setup, f"layer{number}", partial(_basis, study, layer, local))
                pairs = [(*pair.between, pair.rho) for pair in layer.cross_correlation]
                fields.append((own, LayerField(Basis(**basis), marginals, pairs)))
    return Soil(means, fields, shown)


def _basis(study: Study, layer: Layer, cells: Cells) -> dict[str, Array]:
    if not layer.autocorrelation:
        return constant_basis(len(cells.row))._asdict()
    expand = spectral if study.fields.generator == "spectral" else karhunen_loeve
    return expand(correlation(layer.autocorrelation), cells, study.fields.variance or 1, study.fields.terms)._asdict()


def field_facts(layers: Sequence[Layer], soil: Soil, cell_size: Sequence[float]) -> tuple[dict[str, Any], list[str]]:
    """How well the fields are resolved: figures for the summary, and warnings."""
    notes = [
        f"model.layers.{number}.{name} has no distribution, so it is taken as certain."
        for number, layer in enumerate(layers)
        for name in PROPERTIES
        if isinstance(value := getattr(layer, name), Uncertain) and not value.distribution and not value.gradient
    ]
    kept = []
    uncertain = [(number, layer) for number, layer in enumerate(layers) if uncertain_values(layer)]
    for (number, layer), (_, own) in zip(uncertain, soil.fields, strict=True):
        if not layer.autocorrelation:
            continue
        name, scales = layer.name or f"layer {number}", correlation(layer.autocorrelation).scales
        kept.append(float(own.basis.kept))
        if kept[-1] < 0.98:
            notes.append(f"The fields of {name} keep only {kept[-1]:.1%} of their variance, which lowers Pf.")
        if any(size > scale / 2 for size, scale in zip(cell_size, scales, strict=True)):
            notes.append(f"The cells are too large for the fields of {name}: over half a scale of fluctuation.")
    return {"variance_kept": min(kept)} if kept else {}, notes
