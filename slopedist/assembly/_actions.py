"""From a section's water, loads and supports to its uncertain actions, and the variables that store them."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from slopedist._properties import ACTION_BOUNDS
from slopedist._seams import Array
from slopedist.geometry._ground_loads import Force, Pressure
from slopedist.models._actions import FARTHEST_NORMAL, Action, Actions, Source
from slopedist.models._conditions import Sources
from slopedist.stability._conditions import UNLIMITED
from slopedist.store._schema import Variable
from slopedist.study._layer import layer_label
from slopedist.study._loads import LineLoad, Surcharge, pressures_of
from slopedist.study._rain import Rain
from slopedist.study._reinforcement import REINFORCEMENT_VALUES, Pile, Reinforcement
from slopedist.study._section import Section
from slopedist.study._seepage import levels_of
from slopedist.study._uncertainty import Uncertain, marginal

# The standard normals at which a pond's force is tabulated for the bounds. More make those closer, and slower.
_WATER_NORMALS = (-FARTHEST_NORMAL, -4, -2.5, -1.5, -0.75, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.6, 4.3, 5.5, FARTHEST_NORMAL)

RAIN_FACTOR = "rain_factor"
"""Its name in the store."""

_SUPPORT_WORDS = {
    "capacity": ("capacity", "force"),
    "head_capacity": ("head capacity", "force"),
    "bond": ("bond", "force_per_length"),
    "adhesion": ("adhesion", "stress"),
    "interface_friction_angle": ("interface friction angle", "degree"),
    "interaction": ("interaction coefficient", "1"),
}
"""The long name and the quantity of each, for a bar that has a spacing."""

_PER_LENGTH_OF_SLOPE = {"force": "force_per_length", "force_per_length": "stress"}


class _Label(NamedTuple):
    name: str  # in the store
    long_name: str
    quantity: str


_RAIN_FACTOR = _Label(RAIN_FACTOR, "factor on the rain", "1")


def mean_of(key: str, value: float | Uncertain | None) -> float:
    """The number at which a section's geometry has the action of this key."""
    return _action(key, value, normal=0).mean if isinstance(value, Uncertain) else value or 0.0


def highest_of(key: str, value: float | Uncertain | None) -> float:
    """The most that the action of this key is in any realization."""
    if not isinstance(value, Uncertain):
        return value or 0.0
    return float(_action(key, value, normal=0).unclipped(np.array([FARTHEST_NORMAL]))[0])


def level_name(key: str) -> str:
    """In the store, of the water level that has this key in a seepage table."""
    return f"{key}_level" if key in ("left", "right") else f"head{key.split('.')[1]}"


def rain_actions(rain: Rain | None) -> tuple[Actions, dict[str, Variable]]:
    """Those of an infinite slope, and the variables that store them."""
    if rain is None or not isinstance(rain.factor, Uncertain):
        return Actions({}), {}
    variable = Variable("float64", _RAIN_FACTOR.quantity, _RAIN_FACTOR.long_name)
    return Actions({RAIN_FACTOR: _action("factor", rain.factor, normal=0)}), {RAIN_FACTOR: variable}


def mean_loads(section: Section) -> list[Pressure | Force]:
    loads: list[Pressure | Force] = []
    for surcharge in section.surcharges:
        pressures = [mean_of(key, value) for key, value in pressures_of(surcharge).items()]
        loads.append(Pressure(surcharge.x, (pressures[0], pressures[-1]), surcharge.angle or 0.0))
    return loads + [Force(load.x, mean_of("force", load.force), load.angle or 0.0) for load in section.line_loads]


def support_label(support: Reinforcement | Pile, number: int) -> str:
    """What a message calls it."""
    return support.name or f"{'pile' if isinstance(support, Pile) else 'reinforcement'} {number}"


def _action(key: str, value: Uncertain, normal: int) -> Action:
    return Action(marginal(value, np.zeros(1)), ACTION_BOUNDS[key.partition(".")[0]], normal)


class SectionActions:
    """Lists a section's actions. They take their normals in the order of listing, which stores rely on."""

    def __init__(self, section: Section) -> None:
        self.variables: dict[str, Variable] = {}
        self.keys: dict[str, str] = {}  # by name: the dotted key of each, within the section
        self.independent: dict[str, str] = {}  # by name: the words for the first action that takes each normal
        self.unit_loads: list[Pressure | Force] = []
        self._actions: dict[str, Action] = {}
        self._normals: dict[Hashable, int] = {}
        self._loads: list[str] = []

        kh = self._add("kh", section.kh, _Label("kh", "horizontal seismic coefficient", "1"))
        kv = self._add("kv", section.kv, _Label("kv", "vertical seismic coefficient", "1"))
        shift_label = _Label("water_table_shift", "shift of the water table", "length")
        shift = self._add("water_table_shift", section.water_table_shift or 0.0, shift_label)
        ru = []
        for number, layer in enumerate(section.layers):
            label = _Label(f"layer{number}_ru", f"ru of {layer_label(layer, number)}", "1")
            ru.append(self._add("ru", layer.ru, label, within=f"layers.{number}."))
        for number, surcharge in enumerate(section.surcharges):
            self._add_surcharge(surcharge, number)
        for number, load in enumerate(section.line_loads):
            self._add_line_load(load, number)
        supports = [self._add_reinforcement(bar, number) for number, bar in enumerate(section.reinforcement)]
        supports += [self._add_pile(pile, number) for number, pile in enumerate(section.piles)]
        self._add_flow(section)
        self.sources = Sources(kh, kv, shift, ru, self._loads, supports)
        self.actions = Actions(self._actions)

    def water_rises(self) -> Array:
        """Shifts of the water from its mean that span all it can take. There are none if it is certain."""
        if not isinstance(self.sources.water_table_shift, str):
            return np.zeros(0)
        action = self._actions[self.sources.water_table_shift]
        rises = np.unique(action.unclipped(np.array(_WATER_NORMALS)) - action.mean)
        return rises if len(rises) > 1 else rises + np.array([0, 1])

    def _add(self, key: str, value: float | Uncertain, label: _Label, within: str = "", group: str = "") -> Source:
        if not isinstance(value, Uncertain):
            return value
        sharing = (group, key) if group else label.name
        if sharing not in self._normals:
            self.independent[label.name] = f"{key} of {group}" if group else label.long_name
        normal = self._normals.setdefault(sharing, len(self._normals))
        self._actions[label.name] = _action(key, value, normal)
        self.variables[label.name] = Variable("float64", label.quantity, label.long_name)
        self.keys[label.name] = within + key
        return label.name

    def _add_flow(self, section: Section) -> None:
        for dotted_key, level in levels_of(section.seepage).items():
            if isinstance(level, Uncertain):
                table, _, key = f"seepage.{dotted_key}".rpartition(".")
                words = (
                    f"water level on the {key}" if key == dotted_key else f"level of head {dotted_key.split('.')[1]}"
                )
                self._add(key, level, _Label(level_name(dotted_key), words, "length"), within=f"{table}.")
        if section.rain:
            self._add("factor", section.rain.factor, _RAIN_FACTOR, within="rain.")

    def _add_load(self, source: Source, unit_load: Pressure | Force) -> None:
        if isinstance(source, str):
            self._loads.append(source)
            self.unit_loads.append(unit_load)

    def _add_surcharge(self, surcharge: Surcharge, number: int) -> None:
        parts = {
            "pressure": ("pressure", "pressure", (1.0, 1.0)),
            "pressure.0": ("first_pressure", "first pressure", (1.0, 0.0)),
            "pressure.1": ("last_pressure", "last pressure", (0.0, 1.0)),
        }
        for key, value in pressures_of(surcharge).items():
            name, words, shape = parts[key]
            label = _Label(f"surcharge{number}_{name}", f"{words} of surcharge {number}", "stress")
            source = self._add(key, value, label, within=f"surcharges.{number}.")
            self._add_load(source, Pressure(surcharge.x, shape, surcharge.angle or 0.0))

    def _add_line_load(self, load: LineLoad, number: int) -> None:
        label = _Label(f"line_load{number}_force", f"force of line load {number}", "force_per_length")
        source = self._add("force", load.force, label, within=f"line_loads.{number}.")
        self._add_load(source, Force(load.x, 1.0, load.angle or 0.0))

    def _add_reinforcement(self, bar: Reinforcement, number: int) -> list[Source]:
        sources = []
        for key in REINFORCEMENT_VALUES:
            value = getattr(bar, key)
            if value is None:
                value = UNLIMITED if key == "head_capacity" else 0.0
            words, quantity = _SUPPORT_WORDS[key]
            quantity = quantity if bar.spacing else _PER_LENGTH_OF_SLOPE.get(quantity, quantity)
            label = _Label(f"reinforcement{number}_{key}", f"{words} of {support_label(bar, number)}", quantity)
            sources.append(self._add(key, value, label, f"reinforcement.{number}.", bar.group))
        return sources

    def _add_pile(self, pile: Pile, number: int) -> list[Source]:
        """Its force is its capacity. It has no hold at its top, and no bond but that of the soil which flows past."""
        quantity = "force" if pile.spacing else "force_per_length"
        label = _Label(f"pile{number}_force", f"force of {support_label(pile, number)}", quantity)
        force = self._add(
            "force", UNLIMITED if pile.force is None else pile.force, label, f"piles.{number}.", pile.group
        )
        return [force if key == "capacity" else 0.0 for key in REINFORCEMENT_VALUES]
