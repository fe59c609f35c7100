"""The published factors of safety in configs/, and the study for each.

A row's ``search`` replaces the study's own surface. Without one the study keeps it, except for strength reduction.
"""

import csv
import tomllib
from pathlib import Path

import slopedist as sd

CONFIGS = Path(__file__).parents[1] / "configs"

with open(CONFIGS / "factors_of_safety.csv") as file:
    ROWS = list(csv.DictReader(file))


def study_of(row):
    content = tomllib.loads((CONFIGS / f"{row['case']}.toml").read_text())
    if row["method"] == "planar":
        return sd.Study(**content)
    stability = content.setdefault("stability", {})
    stability["method"] = row["method"]
    if row["search"] or row["method"] == "strength_reduction":
        stability |= {"circle": None, "polyline": None, "search": row["search"] or None}
    if row["composite"]:
        stability["composite"] = row["composite"] == "true"
    return sd.Study(**content)
