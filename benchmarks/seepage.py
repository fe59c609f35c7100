"""Seepage and rain: accuracy, convergence, speed, memory, and a rare failure in a storm. Takes 40 minutes.

Name some of exact, unsolved, speed, peer, memory and rare_failure to run only those.
"""

import json
import sys
import tempfile
from pathlib import Path

from common import CONFIGS, command, machine, row, run_parts, table
from memory import timed

sys.path.append(str(CONFIGS.with_name("tests")))

# isort: split
import flows
import numpy as np
import xarray as xr
from helpers import built

import slopedist as sd
from slopedist._seams import Status

EXAMPLES = CONFIGS.parent / "slopedist/study/examples"
DAM = EXAMPLES / "dam.toml"
HILLSIDE = EXAMPLES / "hillside.toml"
COLUMN = CONFIGS / "infinite_storm.toml"

# Class means of Carsel and Parrish (1988).
SAND = {"alpha": 14.5, "n": 2.68, "saturated_water_content": 0.43, "residual_water_content": 0.045}
CLAY = {"alpha": 0.8, "n": 1.09, "saturated_water_content": 0.38, "residual_water_content": 0.068}

EXPONENTIAL_SOIL = {"model.layers.0.retention.kind": "exponential", "model.layers.0.retention.n": None}
CLAY_SOIL = {"model.layers.0.retention": CLAY, "model.layers.0.conductivity.mean": 5.6e-7}
RARE = {"model.layers.0.cohesion.mean": 6.5}
SUBSET = {"reliability.method": "subset", "reliability.samples": 1000, "reliability.max_evaluations": 4000}
TURNS = 3


def per_cent(ours, theirs):
    return f"{ours / theirs - 1:+.2%}"


def orders(errors):
    return ", ".join(f"{order:.1f}" for order in np.log2(np.divide(errors[:-1], errors[1:])))


def normals(model, count):
    return np.random.default_rng(1).standard_normal((count, model.dimension))


def exact():
    table("Problem", "Quantity", "Difference")
    for length, upstream, downstream, exit_level in flows.RECTANGULAR_DAMS:
        found = sd.check(flows.rectangular_dam(length, upstream, downstream))
        discharge = per_cent(found.discharge, (upstream**2 - downstream**2) / (2 * length))
        differences = f"{discharge}; {per_cent(found.exit_level, exit_level)}"
        row(f"Rectangular dam, {length} long and {upstream} high", "Discharge; exit point", differences)
    for depth, discharge in flows.SHEET_PILES.items():
        found = sd.check(flows.sheet_pile(depth))
        gradient = per_cent(found.exit_gradient, flows.sheet_pile_exit_gradient(depth))
        differences = f"{per_cent(found.discharge, discharge)}; {gradient}"
        row(f"Sheet pile through {depth:.0%} of its layer", "Discharge; exit gradient", differences)

    row("Srivastava and Yeh, 100 strips", "The worst head", f"{flows.srivastava_yeh_error():.2%}")
    errors = [flows.srivastava_yeh_error(strips, times=400) for strips in (10, 20, 40, 80)]
    row("The same, from 10 to 80 strips with short steps", "Order of convergence", orders(errors))
    row("Tracy, 3,000 nodes", "The worst of nine heads", f"{max(flows.tracy_errors(3000)):.2%}")
    errors = [max(flows.tracy_errors(nodes, steps=50)) for nodes in (289, 1089, 4225)]
    row("The same, from 289 to 4,225 nodes with short steps", "Order of convergence", orders(errors))
    misses, gain_over_inflow = flows.vauclin()
    row("Vauclin's sand box", f"The worst of {len(misses)} water levels", f"{np.abs(misses).max():.1f} cm")
    row("The same", "Water gained, over that which came in", per_cent(gain_over_inflow, 1))
    for cov in (1, 2):
        logarithm = np.log(flows.discharges(flows.random_square(cov), count=1024))
        error = logarithm.std() / np.sqrt(len(logarithm))
        difference = f"{np.expm1(logarithm.mean()):+.1%} ± {error:.1%}"
        row(f"A lognormal square with a COV of {cov}", "Conductivity, against the geometric mean", difference)


def cored_dam():
    """Settings that give the dam a clay core in shells of sand."""
    fill, foundation = sd.load_study(DAM).model_dump(exclude_none=True)["model"]["layers"]

    def soil(layer, mean, retention):
        return layer | {"conductivity": {"distribution": "lognormal", "mean": mean, "cov": 2}, "retention": retention}

    core = soil(fill, 1e-8, CLAY) | {"name": "core", "polygon": [(40, -6), (46, 15), (50, 15), (56, -6)]}
    return {"model.layers": [soil(fill, 8e-5, SAND), soil(foundation, 5e-7, CLAY), core]}


def unsolved():
    wide = {"model.layers.0.conductivity.cov": 2}
    cases = {
        "The dam": (DAM, wide | {"model.layers.1.conductivity.cov": 2}, 4096),
        "The same, with a clay core in shells of sand": (DAM, cored_dam(), 2048),
        "The infinite slope": (COLUMN, wide, 16_384),
        "The same, of clay": (COLUMN, wide | CLAY_SOIL, 2048),
        "The same, of sand": (COLUMN, wide | {"model.layers.0.retention": SAND}, 4096),
        "The hillside": (HILLSIDE, wide, 512),
    }
    table("At a COV of conductivity of 2", "Realizations", "Unsolved", "A second")
    for name, (path, settings, count) in cases.items():
        model = built(sd.load_study(path, settings)).model
        seconds, outcomes = timed(model.evaluate, normals(model, count))
        row(name, f"{count:,}", (outcomes["status"] != Status.SOLVED).sum(), f"{count / seconds:,.1f}")


def rate(model, count):
    """Realizations a second, as the median of some turns."""
    xi = normals(model, count)
    model.evaluate(xi[:1])
    return count / np.median([timed(model.evaluate, xi).seconds for _ in range(TURNS)])


def speed():
    cases = {
        "The dam: steady seepage, and Bishop's search": (DAM, {}, 256),
        "The same, with Spencer's": (DAM, {"stability.method": "spencer"}, 256),
        "The infinite slope in the storm": (COLUMN, {}, 2048),
        "The same, in an exponential soil": (COLUMN, EXPONENTIAL_SOIL, 2048),
        "The same, in a clay with n = 1.09": (COLUMN, CLAY_SOIL, 512),
        "The hillside in the storm, with a search at each time": (HILLSIDE, {}, 32),
    }
    table("On one core", "Nodes", "Realizations a second")
    for name, (path, settings, count) in cases.items():
        model = built(sd.load_study(path, settings)).model
        row(name, f"{len(flows.around_flow(model).flow.problem.network.elevation):,}", f"{rate(model, count):,.1f}")


def peer():
    """xslope solves the same realizations on the same mesh, with its own defaults."""
    from peers import xslope_seepage

    study = sd.load_study(DAM, {"model.seepage.left": 12.5})
    setup = {}
    model = flows.around_flow(built(study, setup).model)
    xi = normals(model, TURNS)
    discharges = model.evaluate(xi)["discharge"]
    (tile,) = model.soil.realize(xi, {})
    conductivity = np.exp(model.flow.to_pieces @ np.log(tile.soil["conductivity"][:, :TURNS]))
    ratio = np.array([layer.conductivity_ratio or 1 for layer in study.model.layers])[setup["flow_mesh_layer"]]
    points = setup["flow_mesh_points"]
    openings = model.flow.problem.network.openings
    level = np.append(model.flow.mean_levels[0], -np.inf)[openings.level]
    held = np.where(level >= points[:, 1], level, np.nan)

    table("Realization", "xslope: seepage alone", "Ours, with the search", "Ratio", "Discharge, ours over xslope's")
    for number, own in enumerate(conductivity.T):
        found = xslope_seepage(points, setup["flow_mesh_triangles"], held, openings.can_seep, own, own * ratio)
        ours = 1 / rate(model, 256)
        times = [f"{found.seconds:.2f} s", f"{1e3 * ours:.1f} ms", f"{found.seconds / ours:,.0f}"]
        row(number, *times, f"{discharges[number] / found.discharge:.3f}" if found.converged else "no solution")


def run(path, settings, *arguments):
    """The summary, and the first row of any history."""
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "run.zarr")
        overrides = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
        summary = command("run", path, "-o", store, *overrides, *arguments)
        stored = xr.open_zarr(store)
        return summary | {name: float(stored[name][0]) for name in stored if name.startswith("history_")}


def memory():
    table("Study", "Peak of a process that does all the work")
    for path, samples in ((DAM, 1024), (COLUMN, 10_000), (HILLSIDE, 64)):
        settings = {"reliability.method": "monte_carlo", "reliability.samples": samples}
        row(path.stem, f"{run(path, settings, '--workers=0')['peak_mb']:.0f} MB")


def rare_failure():
    """Subset simulation's figure is that of its first round. Its search for hidden modes would take hours."""
    table("Estimator", "Pf", "95% interval", "Evaluations")
    learned = run(HILLSIDE, RARE | {"reliability.method": "active_learning"})
    lower, upper = learned["pf_interval"]
    row("Active learning", f"{learned['pf']:.1e}", f"{lower:.1e} to {upper:.1e}", learned["evaluations"])
    subset = run(HILLSIDE, RARE | SUBSET)
    pf, lower, upper, evaluations = (subset[f"history_{name}"] for name in ("pf", "lower", "upper", "evaluations"))
    row("Subset simulation", f"{pf:.1e}", f"{lower:.1e} to {upper:.1e}", f"{evaluations:,.0f}")


if __name__ == "__main__":
    machine()
    run_parts(exact, unsolved, speed, peer, memory, rare_failure)
