"""Published factors of safety, and reference failure probabilities."""

import csv

import pytest
from helpers import CONFIGS, case, moved

import slopedist as sd

with open(CONFIGS / "factors_of_safety.csv") as file:
    ROWS = [row for row in csv.DictReader(file) if row["method"] != "planar"]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['case']}-{row['method']}")
def test_factor_of_safety_facing_either_way(row):
    study = case(row["case"], stability__method=row["method"])
    fs = sd.check(study).fs
    assert fs == pytest.approx(float(row["fs"]), rel=float(row["relative_tolerance"]))
    assert sd.check(moved(study, flip=-1)).fs == pytest.approx(
        fs, rel=1e-3 if row["method"] != "strength_reduction" else 5e-3
    )


@pytest.mark.parametrize(
    ("name", "pf", "band", "mean", "std"),
    [
        ("cho_c_phi", 0.0276, 0.10, 1.196, 0.114),
        ("cho_c_phi_exponential", 0.0166, 0.12, 1.196, 0.103),
        ("three_layer_clay", 0.0451, 0.10, 1.163, 0.099),
        ("submarine_section", 0.0236, 0.15, 1.355, 0.190),
        ("cho_spectral", 0.0276, 0.10, 1.196, 0.114),
    ],
)
def test_failure_probability(name, pf, band, mean, std, tmp_path):
    """At this sample size the interval must reach the band; benchmarks/verification.py pins Pf itself."""
    result = sd.summarize(sd.run(case(name, reliability__samples=20_000, output__fields=False), tmp_path / "run"))
    assert result.pf_interval[0] < pf * (1 + band) and result.pf_interval[1] > pf * (1 - band)
    assert result.fs_mean == pytest.approx(mean, rel=0.005)
    assert result.fs_std == pytest.approx(std, rel=0.03)
    assert result.variance_kept >= 0.999 and result.unsolved == 0
