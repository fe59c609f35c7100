"""An external solver: pyslope's Bishop search on a simple slope that falls to the right.

pyslope knows only level layers, so each row of cells becomes one layer with the row's mean properties.
"""

import json
from pathlib import Path

import numpy as np
from pyslope import Material, Slope

section = json.loads(Path("section.json").read_text(encoding="utf-8"))
cells = np.genfromtxt("cells.csv", delimiter=",", names=True)

UNMODELLED = ("water_table", "pore_pressures", "kh", "kv", "surcharges", "line_loads", "reinforcement", "piles")
given = [key for key in UNMODELLED if section.get(key)]
given += [key for key in ("strength", "ru", "water_table") for layer in section["layers"] if layer.get(key)]
if given:
    raise SystemExit(f"this solver cannot model {given[0]}")

_, (crest_x, crest_y), (toe_x, toe_y), _ = section["ground"]
layers = []
for level in np.unique(cells["y"])[::-1]:
    row = cells[cells["y"] == level]
    soil = [float(np.average(row[name], weights=row["area"])) for name in ("unit_weight", "friction_angle", "cohesion")]
    layers.append(Material(*soil, depth_to_bottom=float(crest_y - level + section["cell_size"][1] / 2)))

slope = Slope(height=crest_y - toe_y, angle=None, length=toe_x - crest_x)
slope.set_materials(*layers)
slope.update_analysis_options(slices=30, iterations=1500)
slope.analyse_slope()
Path("result.json").write_text(json.dumps({"fs": float(slope.get_min_FOS())}))
