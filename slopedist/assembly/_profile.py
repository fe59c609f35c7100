"""From a section's lines to its profile, with warnings where the lines do not quite meet."""

from collections.abc import Sequence

import numpy as np

from slopedist._errors import located
from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.assembly._actions import mean_loads, mean_of
from slopedist.assembly._drawdown import drawdown_of
from slopedist.assembly._trends import datum_corners
from slopedist.geometry._films import Film, close_films
from slopedist.geometry._profile import Profile
from slopedist.geometry._profile_building import Water, WaterLine, build_profile
from slopedist.study._layer import Layer, layer_label
from slopedist.study._lines import level_at
from slopedist.study._section import Section, base_line

_ROUND_OFF = {"si": 0.0051, "us": 0.0167}  # by which a coordinate that is rounded to a centimetre can be off
_ROUND_OFF_SHARE = 2e-3  # of the slope's size: the most that is taken for round-off in a small slope or a model
_AT_GROUND = 1e-6  # of the section's height: a line that is nearer to the ground than this decides no soil


def section_profile(section: Section) -> Profile:
    """The profile of the lines as they are drawn."""
    base = np.array(base_line(section))
    water = _water(section)
    with located("model"):
        return build_profile(
            np.array(section.ground), base, layer_regions(section), water, mean_loads(section), datum_corners(section)
        )


def layer_regions(section: Section) -> list[tuple[Array, bool]]:
    """For each layer after the first: the points of its top or its polygon, and whether they are a polygon."""
    return [
        (np.array(layer.polygon), True) if layer.top is None else (_points(section, layer.top), False)
        for layer in section.layers[1:]
    ]


def _water(section: Section) -> Water:
    """With seepage the section's line makes only the ponds, and in a drawdown it is the one after it."""
    water = Water(
        table=_water_line(section, section),
        of_layers=[_water_line(section, layer) for layer in section.layers],
        shift=mean_of("water_table_shift", section.water_table_shift),
        phreatic=bool(section.phreatic),
    )
    if section.seepage:
        from slopedist.assembly._open_water import pond_line  # It needs shapely, which most runs do without.

        table = pond_line(section)
    elif section.drawdown_to is not None:
        table = drawdown_of(section).after
    else:
        return water
    still_lines = [line and line._replace(response=line.response * [1, 0]) for line in water.of_layers]
    return water._replace(table=table, of_layers=still_lines, shift=0.0)


def _water_line(section: Section, owner: Section | Layer) -> WaterLine | None:
    if owner.water_table is None:
        return None
    response = 1.0 if owner.water_table_response is None else owner.water_table_response
    return WaterLine(_points(section, owner.water_table), _points(section, response))


def _points(section: Section, line: float | Sequence[tuple[float, float]]) -> Array:
    """A level becomes a line of one point, since lines are continued level."""
    if isinstance(line, float):
        left_edge = section.ground[0][0]
        return np.array([(left_edge, line)])
    return np.array(line)


def slope_size(profile: Profile) -> float:
    """The height of the slope, or the depth to which its loads reach if that is more."""
    return max(profile.relief, profile.load_reach)


def without_films(profile: Profile, units: str) -> tuple[Profile, list[Film]]:
    """The profile with the gaps that round-off leaves closed, and every film that was found."""
    thickest = min(_ROUND_OFF[units], _ROUND_OFF_SHARE * slope_size(profile))
    return close_films(profile, thickest)


def has_closed_films(section: Section, units: str) -> bool:
    _, films = without_films(section_profile(section), units)
    return any(film.closed for film in films)


def film_note(section: Section, profile: Profile, film: Film, units: str) -> str:
    name = layer_label(section.layers[film.layer], film.layer)
    left, right = profile.study_x(np.array([film.left, film.right]))
    if film.closed:
        outcome = (
            "It is taken for a gap left by round-off between lines, and is closed with the soil next to it. Make the "
            "lines meet; or if it is a real seam, draw it thicker."
        )
    else:
        outcome = "That is all of this layer, so it is kept as a seam. If it is only round-off, remove the layer."
    thickness = f"{film.thickness:.2g} {UNITS[units]['length']}"
    return f"A film of {name}, at most {thickness} thick, lies between x = {left:.10g} and {right:.10g}. {outcome}"


def short_line_notes(section: Section, profile: Profile) -> list[str]:
    """Lines that stop short are continued level. Say so where that decides soil or water."""
    lines = {f"model.layers.{number}.top": layer.top for number, layer in enumerate(section.layers)}
    lines |= {f"model.layers.{number}.water_table": layer.water_table for number, layer in enumerate(section.layers)}
    lines["model.water_table"] = section.water_table
    lines["model.base"] = section.base
    ground_x, ground_y = np.transpose(section.ground)
    notes = []
    for key, line in lines.items():
        if not isinstance(line, tuple):
            continue
        left_end = line[0]
        right_end = line[-1]
        for (x, y), beyond in ((left_end, ground_x < left_end[0]), (right_end, ground_x > right_end[0])):
            runs_through_soil = np.any(ground_y[beyond] > y + _AT_GROUND * profile.height)
            matters = runs_through_soil or key.endswith("water_table")
            is_over_base = key == "model.base" or np.any(y > level_at(section.base, np.append(ground_x[beyond], x)))
            if beyond.any() and is_over_base and matters:
                notes.append(f"{key} ends at x = {x:.10g}, inside the model, and is continued level at {y:.10g}.")
    return notes
