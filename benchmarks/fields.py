"""Speed of the field generators beside GSTools, on the 1,210 cells of Cho's slope. Takes about a minute."""

import json

from common import CONFIGS, machine, row, table
from memory import model_of, normals, prepared, rate, timed

# isort: split
import gstools
import numpy as np

gstools.config.NUM_THREADS = 1

BATCH = 512  # realizations
BATCHES = 200
PEER_REALIZATIONS = 60
CELL_SIZE = 0.5  # of the study, in m


def our_speed_and_cells(**settings):
    """Realizations a second of one field, and the centres ``(2, cell)`` of its cells.

    The time includes drawing the normals, and returning the field in the order of the store.
    """
    only_cohesion = {"model__layers__0__friction_angle": 30, "model__layers__0__cross_correlation": []}
    _, built = prepared("cho_c_phi", json.dumps(only_cohesion | settings))
    example = built.soil.fields_of(normals(built.model, 1))["cohesion"][0]
    row_and_column = np.argwhere(np.isfinite(example))
    centres = (row_and_column[:, ::-1].T + 0.5) * CELL_SIZE

    def generate():
        for _ in range(BATCHES):
            built.soil.fields_of(normals(built.model, BATCH))

    seconds, _ = timed(generate)
    return BATCH * BATCHES / seconds, centres


def peer_speed(generator, centres):
    """Realizations a second of a generator of GSTools, after a first one that is not timed."""
    generator(centres, seed=0)

    def generate():
        for seed in range(1, PEER_REALIZATIONS + 1):
            generator(centres, seed=seed)

    seconds, _ = timed(generate)
    return PEER_REALIZATIONS / seconds


machine()
model = gstools.Gaussian(dim=2, len_scale=[20, 2])  # its length is half the scale of fluctuation
x, y, cohesion = np.genfromtxt(CONFIGS / "ouyang_samples.csv", delimiter=",", skip_header=1)[:, 1:4].T
conditioned = gstools.CondSRF(gstools.krige.Simple(model, np.array([x, y]), np.log(cohesion / 10)))

table("Field", "Realizations a second", "GSTools", "Ratio")
for label, peer, settings in (
    ("unconditional", gstools.SRF(model), {}),
    ("kriged on five points", conditioned, {"fields__measurements": "ouyang_samples.csv"}),
):
    for generator in ("karhunen_loeve", "spectral"):
        ours, centres = our_speed_and_cells(fields__generator=generator, **settings)
        theirs = peer_speed(peer, centres)
        row(f"`{generator}`, {label}", f"{ours:,.0f}", f"{theirs:.1f}", f"{ours / theirs:,.0f}")
row("Infinite slope of 600 strips, with FS", f"{rate(model_of('infinite_type_2'), 100_000):,.0f}", "", "")
