"""The readers of site files, beside what other readers made of the same files.

    python benchmarks/site_files.py FOLDER

FOLDER holds the files and expected.csv, which has a row for each reading of each: file, reader, error, kind, sounding,
x, y, ground, n, top, bottom and mean. Only the rows that differ are listed.

pygef drops a GEF record in which any column is void. So its rows are also compared with those of our readings that
have every quantity.
"""

import csv
import sys
from pathlib import Path

from common import row, table

# isort: split
import numpy as np

import slopedist as sd

KINDS = {"TRIT_CU": "triaxial", "LPEN_PPEN": "penetrometer"}
FIGURES = ("x", "y", "ground", "n", "top", "bottom", "mean")


def figures_of(readings):
    is_cone = "qc" in readings
    values = readings.qc / 1000 if is_cone else readings.su.fillna(readings.get("remoulded_su", np.nan))
    first = readings.iloc[0]
    return np.array([first.x, first.y, first.ground, len(values), *readings.length.agg(["min", "max"]), values.mean()])


def main(folder):
    with open(folder / "expected.csv", newline="") as file:
        expected_rows = [expected for expected in csv.DictReader(file) if not expected["error"]]
    agreeing = 0
    agreeing_where_whole = 0
    table("File", "Reader", "Differs in")
    for expected in expected_rows:
        readings = sd.read_site(folder / expected["file"])
        kind = KINDS.get(expected["kind"], "cone")
        readings = readings[(readings.sounding == expected["sounding"]) & (readings.kind == kind)]
        wanted = np.array([float(expected[name] or "nan") for name in FIGURES])
        ours = figures_of(readings)
        is_same = np.isclose(ours, wanted, rtol=1e-8, equal_nan=True)
        whole = readings.dropna(axis=1, how="all").dropna()
        if is_same.all():
            agreeing += 1
        elif np.allclose(figures_of(whole), wanted, rtol=1e-8):
            agreeing_where_whole += 1
        else:
            differences = [f"{FIGURES[i]} {ours[i]:.6g} for {wanted[i]:.6g}" for i in np.flatnonzero(~is_same)]
            row(expected["file"], expected["reader"], ", ".join(differences))
    print(f"\nOf {len(expected_rows)} rows, {agreeing} agree, and {agreeing_where_whole} more on whole records.")

    in_xml = {readings.sounding[0]: readings for readings in map(sd.read_site, folder.glob("bro-xml/*.xml"))}
    in_gef = map(sd.read_site, folder.glob("gef/*.gef"))
    twins = [(readings, in_xml[readings.sounding[0]]) for readings in in_gef if readings.sounding[0] in in_xml]
    columns = ["x", "y", "ground", "length", "depth", "qc", "qt", "fs", "u2"]
    same = sum(np.allclose(gef[columns], xml[columns], equal_nan=True) for gef, xml in twins)
    print(f"Of {len(twins)} GEF files with an XML twin, {same} have the same readings throughout.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
