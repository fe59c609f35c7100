"""From their tables to the models of plain random variables: the planar slide, and the user's function."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from slopedist._errors import located
from slopedist._properties import PLANAR_BOUNDS
from slopedist.assembly._built import Built
from slopedist.assembly._callable import load_function
from slopedist.assembly._statistics import Owner, StatisticsList
from slopedist.distributions._marginals import Marginal
from slopedist.models._function import FunctionModel
from slopedist.models._planar import PlanarModel
from slopedist.models._variables import Variables
from slopedist.store._schema import RESERVED_NAMES, VARIABLES, Variable
from slopedist.study._correlation import CrossCorrelation
from slopedist.study._other_models import Function, Planar
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain, marginal

_PLANAR_SECONDS = 1e-6  # the rough cost of one sample, which sets the size of a block
_RESERVED_PREFIXES = ("design_", "__")  # of the values at design points, and of Zarr's own names


def build_planar(study: Study, block: Planar) -> Built:
    assert block.water_unit_weight
    values = {name: getattr(block, name) for name in PLANAR_BOUNDS}
    statistics = StatisticsList()
    owners = {name: Owner(name, f"the {VARIABLES[name].long_name}", VARIABLES[name].quantity) for name in values}
    variables = _variables(values, block.cross_correlation, owners, statistics)
    built = Built(PlanarModel(variables, block.water_unit_weight), variables, _PLANAR_SECONDS)
    return statistics.complete(built, study)


def build_function(study: Study, table: Function) -> Built:
    stored_names = _stored_names(table.variables)
    statistics = StatisticsList(taken_names=frozenset([*stored_names.values(), *VARIABLES, *RESERVED_NAMES]))
    owners = {name: Owner(stored, f"the variable {name}", "unknown") for name, stored in stored_names.items()}
    variables = _variables(table.variables, table.cross_correlation, owners, statistics)
    load = partial(load_function, table, study._folder, study._file)
    model = FunctionModel(variables, load, table.failure_below)
    schema = {owner.name: Variable("float64", owner.quantity, owner.long_name) for owner in owners.values()}
    schema["fs"] = Variable("float64", "1", "value of the limit state")
    return statistics.complete(Built(model, variables, seconds=None, together=1, schema=schema), study)


def _stored_names(names: Iterable[str]) -> dict[str, str]:
    """The name in the store of each of the user's variables: its own, or with ``input_`` before it if that is taken.

    Each is a folder, and some file systems do not tell letter case apart.
    """
    taken = {name.lower() for name in (*VARIABLES, *RESERVED_NAMES)}
    stored_names = {}
    for name in names:
        stored = name
        while stored.lower() in taken or stored.startswith(_RESERVED_PREFIXES):
            stored = f"input_{stored}"
        stored_names[name] = stored
        taken.add(stored.lower())
    return stored_names


def _variables(
    values: Mapping[str, float | Uncertain],
    correlations: Iterable[CrossCorrelation],
    owners: Mapping[str, Owner],
    statistics: StatisticsList,
) -> Variables:
    """``owners`` says how each variable is stored. Any uncertain statistics are added to ``statistics``."""
    distributions = {}
    given: dict[str, float | Marginal] = {}
    stored = {}
    for name, value in values.items():
        if isinstance(value, Uncertain):
            stated = marginal(value, np.zeros(1))
            given[name] = stated
            stored[name] = owners[name].name
            if distribution := statistics.add_value(value, stated, owners[name]):
                distributions[name] = distribution
        else:
            given[name] = value
    pairs = [(*pair.between, pair.rho) for pair in correlations]
    with located("model"):
        return Variables(given, pairs, stored, distributions, statistics.statistics())
