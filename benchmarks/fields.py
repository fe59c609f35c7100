"""Speed of the field generators beside GSTools, on the 1,210 cells of Cho's slope. Takes about a minute."""

import json

from common import CONFIGS, machine, row, table
from memory import model_of, normals, prepared, rate, timed

# isort: split
import gstools
import numpy as np

gstools.config.NUM_THREADS = 1


def ours(**settings):
    """One field with its normals drawn, and returned in the order of the store."""
    lognormal = {"model__layers__0__friction_angle": 30, "model__layers__0__cross_correlation": []}
    built = prepared("cho_c_phi", json.dumps(lognormal | settings))[1]
    example = built.soil.fields_of(normals(built.model, 1))["cohesion"][0]
    seconds = timed(lambda: [built.soil.fields_of(normals(built.model, 512)).clear() for _ in range(200)])[0]
    return 512 * 200 / seconds, (np.argwhere(np.isfinite(example))[:, ::-1].T + 0.5) / 2


def theirs(generator, cells):
    generator(cells, seed=0)
    return 60 / timed(lambda: [generator(cells, seed=seed) for seed in range(1, 61)])[0]


machine()
model = gstools.Gaussian(dim=2, len_scale=[20, 2])  # its length is half the scale of fluctuation
samples = np.genfromtxt(CONFIGS / "ouyang_samples.csv", delimiter=",", skip_header=1)[:, 1:4].T
conditioned = gstools.CondSRF(gstools.krige.Simple(model, samples[:2], np.log(samples[2] / 10)))
table("Field", "Realizations a second", "GSTools", "Ratio")
for label, peer, settings in (
    ("unconditional", gstools.SRF(model), {}),
    ("kriged on five points", conditioned, {"fields__measurements": "ouyang_samples.csv"}),
):
    for generator in ("karhunen_loeve", "spectral"):
        speed, cells = ours(fields__generator=generator, **settings)
        peer_speed = theirs(peer, cells)
        row(f"`{generator}`, {label}", f"{speed:,.0f}", f"{peer_speed:.1f}", f"{speed / peer_speed:,.0f}")
row("Infinite slope of 600 strips, with FS", f"{rate(model_of('infinite_type_2'), 100_000):,.0f}", "", "")
