"""What reinforcement, strength models and uncertain loads or water cost, against the same section without them.

    python benchmarks/features.py [METHOD] [WORD ...]

Each pair is timed in turn, on one core and for the model alone. The words choose some of the rows.
"""

import sys
import time
from pathlib import Path

from common import CONFIGS, machine, row, table

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build

import numpy as np  # isort: skip  (common.py limits its threads first)

EXAMPLES = Path(sd.__file__).with_name("study") / "examples"
CHO = CONFIGS / "cho_c_phi.toml"
CUTTING = EXAMPLES / "section.toml"
NAILS = EXAMPLES / "nails.toml"
DIKE = EXAMPLES / "dike.toml"

SECONDS = 0.25  # of one timing
ROUNDS = 15  # of which the quickest counts


def spread(mean, cov, distribution="lognormal"):
    return {"distribution": distribution, "mean": mean, "cov": cov}


def sheets(**bond):
    return [{"head": [25 - y, y], "tip": [17 - y, y], "capacity": 25, **bond} for y in (6, 8, 10, 12, 14)]


def with_strength(**strength):
    keys = {"strength": strength, "cohesion": None, "friction_angle": 0, "cross_correlation": []}
    return {f"model.layers.0.{key}": value for key, value in keys.items()}


CERTAIN_ROAD = {"model.surcharges.0.pressure": 12}
CHO_WATER = {"model.water_table": [[0, 11], [20, 5], [30, 5]]}
SHIFT = {"model.water_table_shift": {"distribution": "normal", "mean": 0, "std": 0.5}}
CERTAIN_RIVER = {"model.water_table_shift": 1.0}
PLAIN_CLAY = {"model.layers.1.strength": None, "model.layers.1.cohesion": spread(20, 0.2)}
PILES = [{"top": [15, 10], "tip": [15, 0], "diameter": 0.6, "spacing": 3.6}]

# The feature, the most that it should cost, the study, and its settings without the feature and with it.
PAIRS = [
    ("Sheets held by friction, in Cho's slope", 1.5, CHO, {}, {"model.reinforcement": sheets(interaction=0.7)}),
    ("Nails with an uncertain bond", 1.5, NAILS, CERTAIN_ROAD | {"model.reinforcement": []}, CERTAIN_ROAD),
    ("Piles by Ito and Matsui, in Cho's slope", 1.5, CHO, {}, {"model.piles": PILES}),
    ("An uncertain surcharge, on the cutting", 1.5, CUTTING, {}, {"model.surcharges.0.pressure": spread(15, 0.3)}),
    ("An uncertain kh, on Cho's slope", 1.5, CHO, {"model.kh": 0.05}, {"model.kh": spread(0.05, 0.5)}),
    ("SHANSEP, under the dike", 1.5, DIKE, CERTAIN_RIVER | PLAIN_CLAY, CERTAIN_RIVER),
    ("An uncertain water level, in Cho's slope", 3, CHO, CHO_WATER, CHO_WATER | SHIFT),
    ("An uncertain river, at the dike on plain clay", 3, DIKE, CERTAIN_RIVER | PLAIN_CLAY, PLAIN_CLAY),
    (
        "A power curve, in Cho's slope",
        5,
        CHO,
        {},
        with_strength(kind="power", a=spread(1.9, 0.2), b=spread(0.78, 0.03)),
    ),
    (
        "Hoek-Brown, in Cho's slope",
        5,
        CHO,
        {},
        with_strength(kind="hoek_brown", intact_strength=spread(2000, 0.3), gsi=spread(15, 0.15), mi=7),
    ),
]


class Timed:
    """A model, and realizations that take it about SECONDS."""

    def __init__(self, path, settings):
        self.model = build(resolve(sd.load_study(path, settings)), {}).model
        self.xi = np.random.default_rng(0).standard_normal((256, self.model.dimension))
        self.seconds()  # This loads the kernels.
        self.xi = np.random.default_rng(1).standard_normal((int(SECONDS / self.seconds()), self.model.dimension))

    def seconds(self):
        """For one realization."""
        began = time.perf_counter()
        self.model.evaluate(self.xi)
        return (time.perf_counter() - began) / len(self.xi)


def main(method="bishop", *words):
    machine()
    table("Feature", "Without: a second", "With", "Times the cost", "At most")
    for label, most, path, without, settings in PAIRS:
        if words and not any(word in label for word in words):
            continue
        pair = [Timed(path, own | {"stability.method": method}) for own in (without, settings)]
        before, after = np.min([[timed.seconds() for timed in pair] for _ in range(ROUNDS)], axis=0)
        row(label, f"{1 / before:,.0f}", f"{1 / after:,.0f}", f"{after / before:.2f}", most)


if __name__ == "__main__":
    main(*sys.argv[1:])
