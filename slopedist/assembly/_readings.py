"""A study's readings, from its files or from a store's setup, and the cone factor that they share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.assembly._built import Setup, remember
from slopedist.assembly._statistics import StatisticsList
from slopedist.site._ground import Ground
from slopedist.site._readings import Measurements, is_by_cone_factor, is_mostly_by_cone_factor, with_level_and_depth
from slopedist.study._fields import DEFAULT_CONE_FACTOR_WARNING, cone_factor_of
from slopedist.study._layer import Layer, layer_label
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain, is_uncertain

if TYPE_CHECKING:
    from slopedist.site._measurements import SiteReadings

_LACKING_IN_OLDER_STORES = {"sounding": int, "off_line": float, "from_cone": bool}  # They are then zero.


class GatheredReadings(NamedTuple):
    site: "SiteReadings | None"  # None if they came from the setup
    as_given: Measurements  # each with a level or a depth
    table: Measurements  # each with both
    layer: Array  # that each lies in


def gather_readings(study: Study, ground: Ground, setup: Setup) -> GatheredReadings | None:
    """The files are read, and their readings added to ``setup``, unless that holds them. None without any."""
    if not study.fields.measurements:
        return None
    from slopedist.site._measurements import study_measurements

    site = None if "measurements_row" in setup else study_measurements(study, ground)
    arrays = remember(setup, "measurements", lambda: site.measurements._asdict() if site else {})
    for name, kind in _LACKING_IN_OLDER_STORES.items():
        arrays.setdefault(name, np.zeros(len(arrays["row"]), kind))
    as_given = Measurements(**arrays)
    table = with_level_and_depth(as_given, ground)
    return GatheredReadings(site, as_given, table, ground.layer_at(table.x, table.y))


def statistics_with_cone_factor(
    study: Study, layers: Sequence[Layer], readings: GatheredReadings | None
) -> tuple[StatisticsList, list[str]]:
    """A new list, with the cone factor in it if that is uncertain and anything depends on it; and warnings."""
    with_cones = set(readings.layer[is_by_cone_factor(readings.table)].tolist()) if readings else set()
    following = {number for number, layer in enumerate(layers) if _follows_cone_factor(layer)}
    statistics = StatisticsList()
    if not with_cones and not following:
        unused = "fields.cone_factor is not used: no cone reading lies in an undrained layer with a random field."
        return statistics, [] if study.fields.cone_factor is None else [unused]

    cone_factor = cone_factor_of(study.fields)
    statistics.add_cone_factor(cone_factor)
    notes = [DEFAULT_CONE_FACTOR_WARNING] if study.fields.cone_factor is None else []
    if not readings or not is_uncertain(cone_factor):
        return statistics, notes
    for number in sorted(with_cones - following):
        if not is_mostly_by_cone_factor(readings.table.take(readings.layer == number)):
            continue
        notes.append(
            f"The cone factor scales the readings in {layer_label(layers[number], number)}, but not the soil far from "
            "them. If the layer's mean came from cones too, Pf is too low: give its cohesion "
            "follows_cone_factor = true."
        )
    return statistics, notes


def _follows_cone_factor(layer: Layer) -> bool:
    return isinstance(layer.cohesion, Uncertain) and bool(layer.cohesion.follows_cone_factor)
