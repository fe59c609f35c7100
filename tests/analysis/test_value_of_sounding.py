"""The value of one more sounding, against slopes that are conditioned on it and solved again."""

import numpy as np
import pytest
from helpers import built, case, section
from site_files import uncertain

import slopedist as sd

COLUMNS = np.arange(1, 25, 3)


def clay_slope(fields=None, cohesion=None, **tables):
    layer = {"unit_weight": 20, "cohesion": cohesion or uncertain(44, 0.3)}
    layer["autocorrelation"] = {"kind": "gaussian", "scale_of_fluctuation": [16, 6]}
    study = section(
        {"circle": {"center": [24, 20], "radius": 19}}, {"cell_size": [2, 1]} | (fields or {}), layers=[layer]
    )
    return sd.Study(**dict(study) | {"reliability": {"samples": 12_000}, "output": {"fields": False}} | tables)


def by_conditioning(study, error):
    """The chance that a slope fails if another with the same readings does. ``error`` is that of their logarithms."""
    parts = built(study)
    model = parts.model
    rng = np.random.default_rng(1)
    xi = rng.standard_normal((40_000, model.dimension))
    failing = xi[model.evaluate(xi)["fs"] < 1]
    pf = len(failing) / len(xi)
    failing = np.tile(failing, (3, 1))
    logarithms = np.log(parts.soil.fields_of(np.eye(model.dimension + 1, model.dimension, -1))["cohesion"])
    shares = []
    for column in COLUMNS:
        slopes = np.nan_to_num(logarithms[1:, :, column] - logarithms[0, :, column]).T.astype(float)
        gain = np.linalg.solve(slopes @ slopes.T + error**2 * np.eye(len(slopes)), slopes)
        fresh = rng.standard_normal(failing.shape)
        misfit = (failing - fresh) @ slopes.T + np.sqrt(2) * error * rng.standard_normal((len(fresh), len(slopes)))
        shares.append((np.mean(model.evaluate(fresh + misfit @ gain)["fs"] < 1) - pf) / (1 - pf))
    return np.array(shares)


@pytest.mark.parametrize(
    ("error", "reliability"),
    [(0.003, {"samples": 12_000}), (0.3, {"samples": 12_000}), (0.003, {"method": "importance", "samples": 12_000})],
    ids=["exact", "with errors", "importance"],
)
def test_it_agrees_with_conditioning(error, reliability, tmp_path):
    study = clay_slope({"measurement_error": error}, reliability=reliability)
    value = sd.analysis.value_of_sounding(sd.run(study, tmp_path)).values[COLUMNS]
    expected = by_conditioning(study, error)
    np.testing.assert_allclose(value, expected, atol=0.04)
    assert expected[value.argmax()] > 0.9 * expected.max() > 0.05


def test_a_second_sounding_at_one_place_tells_nothing(tmp_path):
    rows = [f"27,{level + 0.5},40" for level in range(7)]
    (tmp_path / "site.csv").write_text("\n".join(["x,y,su", *rows]))
    study = clay_slope({"measurements": tmp_path / "site.csv"}, reliability={"samples": 4000})
    value = sd.analysis.value_of_sounding(sd.run(study, tmp_path / "run.zarr"))
    assert value.sel(x=27) < 0.01 < 0.1 < value.max()


def test_a_cone_tells_nothing_of_the_cone_factor(tmp_path):
    cohesion = uncertain(44, 0.02, follows_cone_factor=True)
    study = clay_slope({"cone_factor": uncertain(15, 0.3)}, cohesion, reliability={"samples": 2000})
    assert sd.analysis.value_of_sounding(sd.run(study, tmp_path)).max() < 0.02


def test_what_it_cannot_serve_is_refused(tmp_path):
    infinite = sd.run(case("infinite_type_1", reliability__samples=32), tmp_path / "infinite")
    with pytest.raises(sd.InputError, match="only a section"):
        sd.analysis.value_of_sounding(infinite)
    safe = sd.run(clay_slope(cohesion=uncertain(400, 0.1), reliability={"samples": 32}), tmp_path / "safe")
    with pytest.raises(sd.InputError, match="no sample of this run fails"):
        sd.analysis.value_of_sounding(safe)
