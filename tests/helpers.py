import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from typer.testing import CliRunner

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
from slopedist.cli._app import app
from slopedist.store._samples import list_samples, read_chunk
from slopedist.store._store import Store

CONFIGS = Path(__file__).parents[1] / "configs"
RELEASED_STORES = Path(__file__).with_name("released_stores")
CHO = CONFIGS / "cho_c_phi.toml"
COMMAND = [sys.executable, "-m", "slopedist"]
QUICK = [CHO, "--set=reliability.samples=120000", "--set=stability.surfaces=400", "--set=output.fields=false"]
PROBLEMS = {p["name"]: p for p in map(json.loads, (CONFIGS / "limit_states.jsonl").read_text().splitlines())}
ENDLESS = "--set=reliability.samples=50000000"


def case(name, **overrides):
    """A study from configs/. In the overrides, __ stands for a dot."""
    return sd.load_study(CONFIGS / f"{name}.toml", {key.replace("__", "."): v for key, v in overrides.items()})


def fault(name, **overrides):
    """A study from tests/faults/: a slope on which a search or a method can easily go wrong."""
    path = Path(__file__).with_name("faults") / f"{name}.toml"
    return sd.load_study(path, {key.replace("__", "."): value for key, value in overrides.items()})


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def section(stability=None, fields=None, **model):
    model = {"ground": [[0, 15], [15, 15], [30, 5], [50, 5]], "base": 0} | model
    model.setdefault("layers", [{"unit_weight": 20, "cohesion": 10, "friction_angle": 30}])
    return sd.Study(model=model, stability=stability or {}, fields=fields or {})


def limit_state(name, folder, **reliability):
    """A study of one of the explicit limit states in configs/, and its true Pf."""
    problem = PROBLEMS[name]
    Path(folder, f"{name}.py").write_text(
        f"import numpy as np\ndef g({', '.join(problem['variables'])}): return {problem['g']}"
    )
    model = sd.Function(callable=f"{folder}/{name}.py:g", variables=problem["variables"])
    return sd.Study(model=model, reliability=reliability), problem["pf"]


def built(study, setup=None):
    return build(resolve(study), {} if setup is None else setup)


def moved(study, flip=1, dx=0.0, dy=0.0):
    """The study with x turned into flip * x + dx, and y into y + dy."""

    def line(points):
        return points + dy if np.isscalar(points) else [(flip * x + dx, y + dy) for x, y in points]

    def level(water):
        return water + dy if np.isscalar(water) else [(hours, y + dy) for hours, y in water]

    content = study.model_dump(exclude_none=True)
    model = content["model"]
    stability = content["stability"]
    for table in (model, *model["layers"], stability):
        table.update({key: line(table[key]) for key in table.keys() & LINES})
    for load in (*model["surcharges"], *model["line_loads"]):
        load["x"] = (flip * np.array(load["x"]) + dx).tolist()
        if "angle" in load:
            load["angle"] *= flip
    for support in (*model["reinforcement"], *model["piles"]):
        support.update({key: line([support[key]])[0] for key in support.keys() & {"head", "top", "tip"}})
    for table in (model, *model["layers"]):
        if not np.isscalar(table.get("water_table_response", 1)):
            table["water_table_response"] = [(flip * x + dx, share) for x, share in table["water_table_response"]]
        if "bedding_angle" in table.get("strength", {}):
            table["strength"]["bedding_angle"] *= flip
    seepage = model.get("seepage", {})
    sides = {"left": "left", "right": "right"} if flip > 0 else {"left": "right", "right": "left"}
    seepage |= {sides[side]: level(seepage.pop(side)) for side in sides.keys() & seepage.keys()}
    seepage |= {key: line(seepage[key]) for key in seepage.keys() & {"drains", "seepage_face"}}
    for head in seepage.get("heads", ()):
        head |= {"head": level(head["head"]), "along": line(head["along"])}
    for wall in seepage.get("cut_offs", ()):
        wall |= {"x": flip * wall["x"] + dx, "bottom": wall["bottom"] + dy}
    if "pore_pressures" in model:
        model["pore_pressures"] = [(flip * x + dx, y + dy, pressure) for x, y, pressure in model["pore_pressures"]]
    for value in (value for layer in model["layers"] for value in layer.values() if isinstance(value, dict)):
        if not isinstance(value.get("datum", ""), str):
            value["datum"] = line(value["datum"])
    for key in stability.keys() & {"entry", "exit"}:
        stability[key] = [flip * x + dx for x in stability[key]]
    if "lowest_point" in stability:
        stability["lowest_point"] = [y + dy for y in stability["lowest_point"]]
    if "circle" in stability:
        stability["circle"]["center"] = line([stability["circle"]["center"]])[0]
    return sd.Study(**content)


LINES = {"ground", "base", "water_table", "drawdown_to", "top", "polygon", "polyline"}


def invoke(*arguments):
    """The command line, in this process."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def invoke_json(*arguments):
    result = invoke(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def start(*arguments, **options):
    """The command line, as a process group of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], start_new_session=True, **pipes | options)


def wait_for(condition, seconds=120, interval=0.05):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(interval)
    return result


def blocks_done(store):
    """How many blocks have samples in the store, packed or not. It may count too few while a driver is packing."""
    try:
        opened = Store.open(store)
    except sd.InputError:
        return 0
    listing = list_samples(opened)
    return sum(np.count_nonzero(read_chunk(opened, listing, index).computed_by_block()) for index in listing.chunks)


def listening(*pids):
    """The addresses on which these processes and their children listen."""
    family = [member for pid in pids for member in (psutil.Process(pid), *psutil.Process(pid).children(recursive=True))]
    return {link.laddr for member in family for link in member.net_connections() if link.status == "LISTEN"}


def fs_of(store):
    return xr.open_zarr(store).fs.values


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
