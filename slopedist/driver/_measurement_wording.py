"""What was read from a study's measurements, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

_MOST_SOUNDINGS = 12  # rows
_LEFT_OUT = {
    "other_soil": "of another soil than their layer",
    "beside_sand": "raised by a sand nearby",
    "outside": "outside the soil",
    "unclassified": "without sleeve friction",
    "remoulded": "remoulded",
    "unusable": "unusable",
}


def measurement_rows(measurements: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    """What was read from the files of measurements, with a row for each sounding and each column of a table."""
    if not measurements:
        return []
    readings = f"{measurements['readings']:,} used from {measurements['file']}"
    if measurements["left_out"]:
        readings += f", {measurements['left_out']:,} left out"
    if causes := [f"{measurements[key]:,} {words}" for key, words in _LEFT_OUT.items() if measurements.get(key)]:
        readings += f" ({', '.join(causes)})"
    if measurements.get("not_random"):
        readings += f"; {measurements['not_random']:,} more are of no random field that their layer has"
    soundings = [_sounding(sounding) for sounding in measurements.get("soundings", ())]
    if len(soundings) > _MOST_SOUNDINGS:
        soundings[_MOST_SOUNDINGS - 1 :] = [f"and {len(soundings) - _MOST_SOUNDINGS + 1} more"]
    has_table = measurements["used"] or measurements["left"]
    used = [_used_column(column) for column in measurements["used"]]
    unused = [_unused_column(column) for column in measurements["left"]]
    return [
        ("Readings", readings),
        *_labelled_once("Soundings", soundings),
        *_labelled_once("Columns used", used),
        *_labelled_once("Columns not used", (unused or ["none"]) if has_table else []),
    ]


def _sounding(sounding: Mapping[str, Any]) -> str:
    place = f" at x = {sounding['x']:,.1f}" if "x" in sounding else ""
    if round(sounding.get("off_line", 0), 1):
        place += f", {sounding['off_line']:,.1f} off the line"
    return f"{sounding['name']} ({sounding['kind']}){place}: {sounding['readings']:,} used"


def _used_column(column: Mapping[str, str]) -> str:
    unit = f", in {column['unit']}" if column["unit"] else ""
    return f'"{column["column"]}" as {column["as"]}{unit}'


def _unused_column(column: Mapping[str, str]) -> str:
    reason = f": {column['reason']}" if column["reason"] else ""
    return f'"{column["column"]}"{reason}'


def _labelled_once(label: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    return [(label if number == 0 else "", text) for number, text in enumerate(texts)]
