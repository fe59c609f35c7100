"""xslope on Cho's slope at its mean values, and on a mesh for seepage. Its own meshes need gmsh, which needs libGLU."""

import io
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xslope
from xslope import fem, fileio, mesh, search, seep


def _slope():
    data = fileio.load_slope_data(str(Path(xslope.__file__).parent / "resources/input_template.xlsx"))
    data["materials"] = [
        {"name": "soil", "gamma": 20, "option": "mc", "c": 10, "phi": 30, "u": "none", "E": 1e5, "nu": 0.3}
    ]
    data["profile_lines"] = [{"mat_id": 0, "coords": [(0, 5), (10, 5), (20, 15), (30, 15)]}]
    data["circles"] = [{"Xo": 10, "Yo": 21, "Depth": 4.5, "R": 16.5}]
    points = [(10, 5), (13, 5.8), (16, 7.5), (19, 10), (23, 15)]
    data["non_circ"] = [{"X": x, "Y": y, "Movement": "Free"} for x, y in points]
    with tempfile.TemporaryDirectory() as folder:
        fileio.save_slope_data_to_xlsx(
            data | {"max_depth": 0, "gamma_water": 9.81, "unit_system": "si"}, f"{folder}/cho.xlsx"
        )
        return fileio.load_slope_data(f"{folder}/cho.xlsx")


def xslope_search(circular):
    """FS by Spencer's method, and the seconds that the search took."""
    with redirect_stdout(io.StringIO()):
        data = _slope()
        find = search.circular_search if circular else search.noncircular_search
        began = time.perf_counter()
        found = find(data, "spencer", diagnostic=False)
    return found[0][0]["FS"], time.perf_counter() - began


def xslope_strength_reduction():
    """FS to 0.01, the seconds that it took, and the number of six-node triangles."""
    with redirect_stdout(io.StringIO()):
        data = _slope()
        grid = mesh.build_mesh_from_polygons(mesh.get_material_polygons(data), 0.78, "tri6")
        model = fem.build_fem_data(data, grid)
        began = time.perf_counter()
        found = fem.solve_ssrm(model, tolerance=0.01)
    return found["FS"], time.perf_counter() - began, len(grid["elements"])


class Seepage(NamedTuple):
    discharge: float
    converged: bool
    seconds: float


def xslope_seepage(points, triangles, held_head, can_seep, horizontal, vertical):
    """``held_head`` is NaN at a node that has none, and the conductivities are those of each triangle."""
    kind = np.where(np.isnan(held_head), 2 * can_seep, 1)
    count = len(triangles)
    with redirect_stdout(io.StringIO()):
        began = time.perf_counter()
        _, _, _, discharge, _, converged, _ = seep.solve_unsaturated(
            points,
            np.pad(triangles, [(0, 0), (0, 6)]),
            kind,
            np.where(np.isnan(held_head), points[:, 1], held_head),
            k1_vals=horizontal,
            k2_vals=vertical,
            angles=np.zeros(count),
            element_types=np.full(count, 3),
        )
    return Seepage(discharge, converged, time.perf_counter() - began)
