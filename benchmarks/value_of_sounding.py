"""The value of one more sounding, from a stored run, beside that from conditioning on the sounding and solving again.

    python benchmarks/value_of_sounding.py

Two slopes that give the same readings both fail with a probability J, and the share of the doubt that those readings
remove is (J - Pf**2) / (Pf (1 - Pf)). The brute force finds J: for each slope that fails, it draws others that are
conditioned on its column of cells, and solves them. It shares no code with the analysis or with the kriging.
"""

import tempfile
import time
from pathlib import Path

from common import CONFIGS, row, table

# isort: split
import numpy as np

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build

SAMPLES = 40_000
TWINS = 16_000  # conditioned slopes that are solved for each place
PLACES = 15
NOISE = 0.01  # of a reading, in standard deviations of the soil
CASES = {
    "Cho's c-phi slope": ("cho_c_phi", {}),
    "the same, with scales of 8 and 2 m": (
        "cho_c_phi",
        {"model.layers.0.autocorrelation.scale_of_fluctuation": [8, 2], "model.kh": 0.04},
    ),
    "three layers of clay": ("three_layer_clay", {}),
}


def brute_force(study, columns):
    """The share at each of these columns of cells. The strengths must be lognormal, and so linear in the normals."""
    built = build(resolve(study), {})
    model = built.model
    rng = np.random.default_rng(1)
    batches = (rng.standard_normal((2000, model.dimension)) for _ in range(SAMPLES // 2000))
    failing = np.vstack([xi[model.evaluate(xi)["fs"] < 1] for xi in batches])
    pf = len(failing) / SAMPLES
    fields = built.soil.fields_of(np.vstack([np.zeros(model.dimension), np.eye(model.dimension)]))

    shares = []
    for column in columns:
        logarithms = np.log(np.hstack([values[:, :, column] for values in fields.values()]).astype(float))
        slopes = (logarithms[1:] - logarithms[0]).T
        slopes = slopes[np.abs(slopes).max(axis=1) > 0]  # NaN, outside the soil, is left out too.
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
        gain = np.linalg.solve(slopes @ slopes.T + NOISE**2 * np.eye(len(slopes)), slopes)
        original = failing[np.arange(TWINS) % len(failing)]
        fresh = rng.standard_normal(original.shape)
        errors = np.sqrt(2) * NOISE * rng.standard_normal((TWINS, len(slopes)))
        twins = fresh + ((original - fresh) @ slopes.T + errors) @ gain
        shares.append((np.mean(model.evaluate(twins)["fs"] < 1) - pf) / (1 - pf))
    return np.array(shares)


def main():
    table("Slope", "Pf", "Best share, at x", "Brute force there", "Its own best", "Times")
    for label, (name, overrides) in CASES.items():
        settings = {"reliability": {"samples": SAMPLES}, "output.fields": False}
        study = sd.load_study(CONFIGS / f"{name}.toml", overrides | settings)
        with tempfile.TemporaryDirectory() as folder:
            run = sd.run(study, Path(folder, "run.zarr"))
            began = time.perf_counter()
            value = sd.analysis.value_of_sounding(run)
            seconds = time.perf_counter() - began
            pf = sd.summarize(run).pf
        best = int(value.argmax("x"))
        columns = np.unique([*np.linspace(0, len(value) - 1, PLACES).astype(int), best])
        began = time.perf_counter()
        shares = brute_force(study, columns)
        brute_seconds = time.perf_counter() - began
        row(
            label,
            f"{pf:.2%}",
            f"{float(value[best]):.2f} at {float(value.x[best]):.1f}",
            f"{shares[columns == best][0]:.2f}",
            f"{shares.max():.2f} at {float(value.x[columns[shares.argmax()]]):.1f}",
            f"{seconds:.1f} s, {brute_seconds:.0f} s",
        )


if __name__ == "__main__":
    main()
