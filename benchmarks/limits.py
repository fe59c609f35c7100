"""How far the stages of a realization are from this processor's limits, on one core. Takes about a minute.

An operation is one on all the lanes of a tile in float32, such as a multiply-add. The limit of arithmetic is the rate
of independent multiply-adds. That of memory is the rate of reading, in order, an array as large as what the stage
touches. The counts of operations and bytes leave out indexing, branches and the float64 solutions.
"""

import time
from typing import NamedTuple

from common import machine, row, table
from memory import prepared

# isort: split
import numba
import numpy as np

from slopedist.assembly._estimator import design_of
from slopedist.kernels._lanes import LANES, broadcast, fma, load, save
from slopedist.kernels._tiles import new_tile
from slopedist.reliability._designs import LaneStreams
from slopedist.stability.limit_equilibrium._finder import _PICK_STRIDE, LowestSurfaces, _screen_coarsely

STUDIES = {"cho_c_phi": 4096, "embankment_short_scales": 128}  # and the samples in a block of each
TURNS = 15
ROW_BYTES = 4 * LANES
CHAINS = 6  # of multiply-adds, which fill the processor's pipelines and still fit its registers
PROBE_STEPS = 1_000_000

# Operations, counted from the kernels.
PER_NORMAL = 30
PER_TERM_OF_RECURSION = 4
PER_SOIL_VALUE = 16  # to correlate it, take its exponential and clip it
PER_FACET = 14
PER_COARSE_ENTRY = 1  # two, on lanes of half the size
PER_FINE_ENTRY = 4
TOUCHES_OF_SOIL_VALUE = 6  # it is written and read as a normal, as a property, and as the solver takes it


class Work(NamedTuple):
    """Of one tile."""

    operations: float
    bytes_moved: float
    bytes_touched: float


@numba.njit
def multiply_add(tile, steps):
    a, b, c, d, e, f = load(tile, 0), load(tile, 1), load(tile, 2), load(tile, 3), load(tile, 4), load(tile, 5)
    for _ in range(steps):
        a, b, c = fma(a, 0.5, 1.0), fma(b, 0.5, 1.0), fma(c, 0.5, 1.0)
        d, e, f = fma(d, 0.5, 1.0), fma(e, 0.5, 1.0), fma(f, 0.5, 1.0)
    save(tile, 0, a + b + c + d + e + f)


@numba.njit
def read_through(tile, passes):
    a = b = c = d = broadcast(0.0)
    for _ in range(passes):
        for i in range(0, len(tile) - 3, 4):
            a, b, c, d = a + load(tile, i), b + load(tile, i + 1), c + load(tile, i + 2), d + load(tile, i + 3)
    save(tile, 0, a + b + c + d)


@numba.njit
def screen_coarsely(bounds, soil, workspace, lowest):
    _screen_coarsely(bounds, soil, workspace, lowest)


def seconds_of(function, *arguments):
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began


def least_seconds(work):
    """By arithmetic, and by memory."""
    per_operation = seconds_of(multiply_add, new_tile(CHAINS), PROBE_STEPS) / (CHAINS * PROBE_STEPS)
    tile = new_tile(int(work.bytes_touched / ROW_BYTES))
    tile[:] = 1
    passes = max(PROBE_STEPS // len(tile), 2)
    per_byte = seconds_of(read_through, tile, passes) / (passes * tile.nbytes)
    return work.operations * per_operation, work.bytes_moved * per_byte


def normals_work(design, block):
    """None for those that NumPy draws."""
    if not isinstance(design, LaneStreams):
        return None
    return Work(PER_NORMAL * design.dimension, ROW_BYTES * design.dimension, 4 * design.dimension * block)


def soil_work(soil, block):
    operations = values = 0
    for _, field in soil.fields:
        basis = field.basis
        per_field = getattr(basis, "multiplications", PER_TERM_OF_RECURSION * basis.terms)
        operations += len(field.marginals) * (per_field + PER_SOIL_VALUE * basis.cell_count)
        values += len(field.marginals) * basis.cell_count
    moved = ROW_BYTES * (3 * soil.dimension + TOUCHES_OF_SOIL_VALUE * values)
    return Work(operations, moved, ROW_BYTES * (soil.dimension + 3 * values) + 4 * soil.dimension * block)


def coarse_work(bounds, mobilized):
    _, rows, shares = bounds.coarse.entries
    facets = len(bounds.coarse.row)
    tables = rows.nbytes + shares.nbytes + bounds.coarse.ranges.nbytes
    moved = tables + ROW_BYTES * (len(rows) + facets) / 2 + 3 * mobilized.strength.nbytes
    touched = mobilized.ratios.nbytes + mobilized.strength.nbytes  # The tables are read once, in order.
    return Work(PER_COARSE_ENTRY * len(rows) + PER_FACET * facets, moved, touched)


def fine_work(bounds, workspace, fs):
    """Of the first pick, and of the circles that the coarse bound leaves in any lane."""
    is_left = (workspace.undecided != 0) & (workspace.least_fs < fs).any(axis=1)
    sizes = np.diff(bounds.fine.start)
    entries = sizes[is_left].sum() + sizes[: bounds.likely : _PICK_STRIDE].sum()
    moved = entries * (2 * ROW_BYTES + bounds.fine.coefficients[0].nbytes)
    return Work(PER_FINE_ENTRY * entries, moved, workspace.mobilized.strength.nbytes)


def stages(study, built, block):
    """Each stage's seconds for one tile, and its work."""
    model = built.model
    design = design_of(study, built)
    finder = model._simplified_finder
    workspace = finder.workspace()
    lowest = LowestSurfaces(np.empty(LANES), np.empty(LANES, np.int64))

    drawing = seconds_of(design.draw, 0, block)
    tiles = model.section.realize(design.draw(0, block), {})
    making = finding = screening = 0.0
    for _ in range(block // LANES):
        began = time.perf_counter()
        soil = next(tiles).soil
        making += time.perf_counter() - began
        finding += seconds_of(finder, soil, workspace, *lowest)
        fine = fine_work(finder.bounds, workspace, lowest.fs)
        screening += seconds_of(screen_coarsely, finder.bounds, soil, workspace, lowest)
    next(tiles, None)  # which gives back the tiles for the next turn
    totals = {
        "Normals": (drawing, normals_work(design, block)),
        "Soil": (making, soil_work(built.soil, block)),
        "Coarse bound": (screening, coarse_work(finder.bounds, workspace.mobilized)),
        "Fine bound and solving": (finding - screening, fine),
    }
    return {stage: (seconds * LANES / block, work) for stage, (seconds, work) in totals.items()}


def main():
    machine()
    for name, block in STUDIES.items():
        study, built = prepared(name, "{}")
        times = {}
        for _ in range(TURNS):
            for stage, (seconds, work) in stages(study, built, block).items():
                times.setdefault(stage, []).append([seconds, *(least_seconds(work) if work else [np.nan] * 2)])
        table(name, "µs a realization", "Of the limit of arithmetic", "Of the limit of memory")
        for stage, turns in times.items():
            seconds, *limits = np.median(turns, axis=0)
            shares = ["" if np.isnan(limit) else f"{limit / seconds:.0%}" for limit in limits]
            row(stage, f"{seconds / LANES * 1e6:.1f}", *shares)


if __name__ == "__main__":
    main()
