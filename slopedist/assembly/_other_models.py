"""From their tables to the infinite slope, the planar slide and the user's function."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise

import numpy as np

from slopedist._errors import located
from slopedist._properties import PLANAR_BOUNDS, PROPERTIES
from slopedist._seams import Array
from slopedist.assembly._built import Built, Setup, build_soil, field_facts
from slopedist.assembly._callable import load_function
from slopedist.assembly._conditioning import condition
from slopedist.fields._autocorrelation import Cells
from slopedist.models._function import FunctionModel
from slopedist.models._infinite import InfiniteModel
from slopedist.models._planar import PlanarModel
from slopedist.models._variables import Variables
from slopedist.site._ground import InfiniteGround
from slopedist.site._measurements import Measurements
from slopedist.store._schema import RESERVED, VARIABLES, Variable
from slopedist.study._other_models import Function, Infinite, Planar
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain, marginal


def build_infinite(study: Study, slope: Infinite, setup: Setup) -> Built:
    """A plane lies at the bottom of each strip, and on both sides of each boundary between layers."""
    assert slope.water_unit_weight
    strip, slack = slope.depth / slope.strips, 1e-9 * slope.depth
    bottoms = np.arange(1, slope.strips + 1) * slope.depth / slope.strips
    bounds = np.array([0, *(layer.top for layer in slope.layers[1:]), slope.depth], float)
    parts = [
        np.concatenate([[top] * bool(top), bottoms[(bottoms > top + slack) & (bottoms < bottom - slack)], [bottom]])
        for top, bottom in pairwise(bounds)
    ]
    owner, depth = np.repeat(np.arange(len(parts)), [len(part) for part in parts]), np.concatenate(parts)
    opens = np.diff(owner, prepend=0) > 0
    row = np.floor((depth + np.where(opens, slack, -slack)) / strip).astype(np.int64)
    cells = Cells(row, 0 * row, 1.0, strip)

    def element_at(at: Array) -> Array:
        return np.where((at >= -slack) & (at <= slope.depth + slack), np.searchsorted(depth, at - slack), -1)

    def locate(table: Measurements) -> Array:
        return element_at(np.where(np.isnan(table.y), table.depth, -table.y))

    depths = {name: np.maximum(depth - _datums(slope, name)[owner], 0) for name in PROPERTIES}
    soil = build_soil(study, slope.layers, cells, owner, depths, element_at(bottoms), setup)
    conditioned = condition(study, slope.layers, soil, cells, InfiniteGround(slope), locate, setup)
    head = slope.water_unit_weight * np.maximum(depth - (np.inf if slope.water_table is None else slope.water_table), 0)
    ru = np.array([layer.ru for layer in slope.layers])[owner]
    facts, warnings = field_facts(slope.layers, soil, (0, strip))
    facts |= conditioned.facts
    notes = conditioned.notes
    model = InfiniteModel(soil, depth, slope.angle, head, ru, slope.kh, slope.kv)
    return Built(model, soil, 1e-10 * len(depth) * (soil.dimension + 100), {"y": -bottoms}, facts, notes + warnings)


def _datums(slope: Infinite, name: str) -> Array:
    """For each layer, the depth from which a property's gradient is counted."""
    datums = []
    for layer in slope.layers:
        datum = getattr(getattr(layer, name), "datum", None)
        depth = layer.top if datum == "top" else datum
        datums.append(depth if isinstance(depth, float) else 0.0)
    return np.array(datums)


def build_planar(study: Study, block: Planar) -> Built:
    assert block.water_unit_weight
    variables = _variables({name: getattr(block, name) for name in PLANAR_BOUNDS}, block, {})
    return Built(PlanarModel(variables, block.water_unit_weight), variables, 1e-6)


def build_function(study: Study, table: Function) -> Built:
    taken = {name.lower() for name in (*VARIABLES, *RESERVED)}
    stored = {}
    for name in table.variables:  # in any letter case, since each is a folder
        stored[name] = name
        while stored[name].lower() in taken or stored[name].startswith(("design_", "__")):
            stored[name] = f"input_{stored[name]}"
        taken.add(stored[name].lower())
    variables = _variables(table.variables, table, stored)
    model = FunctionModel(variables, partial(load_function, table, study._folder, study._file), table.failure_below)
    schema = {own: Variable("float64", "unknown", f"the variable {name}") for name, own in stored.items()}
    return Built(
        model, variables, None, together=1, schema=schema | {"fs": Variable("float64", "1", "value of the limit state")}
    )


def _variables(
    values: Mapping[str, float | Uncertain], table: Planar | Function, names: Mapping[str, str]
) -> Variables:
    given = {name: marginal(v, np.zeros(1)) if isinstance(v, Uncertain) else v for name, v in values.items()}
    stored = {name: names.get(name, name) for name, value in values.items() if isinstance(value, Uncertain)}
    with located("model"):
        return Variables(given, [(*pair.between, pair.rho) for pair in table.cross_correlation], stored)
