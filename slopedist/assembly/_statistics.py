"""From a study's uncertain statistics to the normals that they take, and the variables that store them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array, Modal, Outcomes
from slopedist.assembly._built import Built
from slopedist.distributions._drawn import ConeFactor, DrawnDistribution, Statistics
from slopedist.distributions._marginals import Marginal
from slopedist.models._soil import Soil
from slopedist.models._with_statistics import MODEL_FACTOR, ModalModelWithStatistics, ModelWithStatistics
from slopedist.store._schema import Variable
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain, gradient_of, is_uncertain, marginal, mean_at_datum

CONE_FACTOR = "cone_factor"
"""Its name in the store."""

_STATISTIC_WORDS = {"mean": "mean", "std": "standard deviation", "cov": "COV", "gradient": "gradient"}
_GRADIENT_OF = {"stress": "unit_weight"}  # the quantity of a gradient, where it has a name


class Owner(NamedTuple):
    """The value that a statistic belongs to."""

    name: str  # the start of the statistic's name in the store
    long_name: str
    quantity: str


class _Entry(NamedTuple):
    value: Uncertain
    variable: Variable
    is_spread: bool


class StatisticsList:
    """Gathers a model's uncertain statistics while it is built. They take their normals in the order of listing."""

    def __init__(self, taken_names: frozenset[str] = frozenset()) -> None:
        self._taken_names = {name.lower() for name in taken_names}
        self._entries: dict[str, _Entry] = {}
        self.cone_factor: ConeFactor | None = None

    def add_cone_factor(self, value: float | Uncertain) -> None:
        """Do this before any value that follows it is added."""
        if is_uncertain(value):
            name = self._add(CONE_FACTOR, _Entry(value, Variable("float64", "1", "cone factor"), is_spread=False))
            self.cone_factor = ConeFactor(name, mean_at_datum(value))

    def add_value(self, value: Uncertain, stated: Marginal, owner: Owner) -> DrawnDistribution | None:
        """List a value's uncertain statistics. Returns its distribution, or None if that is the stated one always."""
        cone_factor = self.cone_factor if value.follows_cone_factor else None
        if not cone_factor and not any(isinstance(getattr(value, key), Uncertain) for key in _STATISTIC_WORDS):
            return None
        statistics = {key: self._statistic(value, key, owner) for key in _STATISTIC_WORDS}
        if value.mean is None:  # a uniform value that is given by its bounds
            statistics.update(mean=float(stated.mean[0]), std=float(stated.std[0]))
        elif value.distribution and value.std is None and value.cov is None:
            statistics["cov"] = 1.0  # that of an exponential
        return DrawnDistribution(
            stated,
            stated_at_datum=mean_at_datum(value),
            mean=statistics["mean"],
            std=statistics["std"],
            cov=statistics["cov"],
            gradient=statistics["gradient"],
            stated_gradient=gradient_of(value),
            gradient_follows_mean=bool(value.gradient_follows_mean),
            cone_factor=cone_factor,
        )

    def statistics(self) -> Statistics:
        return Statistics({name: marginal(entry.value, np.zeros(1)) for name, entry in self._entries.items()})

    def complete(self, built: Built, study: Study) -> Built:
        """The model with the study's model factor, and with every statistic and uncertain action among its outcomes."""
        entries = dict(self._entries)
        given = study.stability.model_factor
        soil = built.soil
        has_actions = isinstance(soil, Soil) and soil.actions.dimension > 0
        if not entries and given is None and not has_actions:
            return built
        factor: float | Marginal = 1.0 if given is None else mean_at_datum(given)
        if isinstance(given, Uncertain):
            factor = marginal(given, np.zeros(1))
            entries[MODEL_FACTOR] = _Entry(given, Variable("float64", "1", "model factor"), is_spread=False)

        def drawn_values(xi: Array) -> Outcomes:
            return soil.statistics_of(xi) | (soil.actions_of(xi).values if isinstance(soil, Soil) else {})

        def wrapped(model: Any) -> Any:
            kind = ModalModelWithStatistics if isinstance(model, Modal) else ModelWithStatistics
            return kind(model, drawn_values, factor)

        facts = {"statistics": {name: _facts_of(entry) for name, entry in entries.items()}} if entries else {}
        return replace(
            built,
            model=wrapped(built.model),
            cheap_model=built.cheap_model and wrapped(built.cheap_model),
            schema={**built.schema, **{name: entry.variable for name, entry in entries.items()}},
            facts=built.facts | facts,
        )

    def _statistic(self, value: Uncertain, key: str, owner: Owner) -> float | str:
        """A number, or the name under which the statistic is drawn."""
        given = getattr(value, key)
        if not isinstance(given, Uncertain):
            return given or 0.0
        quantity = {"cov": "1", "gradient": _GRADIENT_OF.get(owner.quantity, "unknown")}.get(key, owner.quantity)
        variable = Variable("float64", quantity, f"{_STATISTIC_WORDS[key]} of {owner.long_name}")
        return self._add(f"{owner.name}_{key}", _Entry(given, variable, is_spread=key in ("std", "cov")))

    def _add(self, name: str, entry: _Entry) -> str:
        while name.lower() in self._taken_names:
            name += "_"
        self._taken_names.add(name.lower())
        self._entries[name] = entry
        return name


def _facts_of(entry: _Entry) -> dict[str, Any]:
    """What the summary needs in order to find Pf as a function of a statistic."""
    return {"value": entry.value.model_dump(exclude_defaults=True), "is_spread": entry.is_spread}
