"""Published factors of safety, and reference failure probabilities."""

import pytest
from helpers import case, moved
from published import ROWS, study_of

import slopedist as sd

# A few slopes of each kind, whose searches are tested in every run, and which are mirrored too.
CORE = {
    "acads_1a",
    "acads_1b",
    "acads_1c",
    "acads_3a",
    "acads_3b",
    "acads_5",
    "arai_tagyo_1",
    "duncan_wright_submerged",
    "fredlund_krahn_dry",
    "fredlund_krahn_ru",
    "fredlund_krahn_water_table",
    "griffiths_lane_1",
    "li_lumb",
    "low_1",
}


def is_core(row):
    folder, _, name = row["case"].rpartition("/")
    return not folder or name in CORE


def marks(row):
    """The meshes and most searches are left to the slow tests. A row with a known miss must still miss."""
    is_meshed = row["method"] == "strength_reduction"
    is_searched = bool(row["search"])
    if is_meshed or (is_searched and not is_core(row)):
        yield pytest.mark.slow
    if is_meshed and not is_core(row):
        yield pytest.mark.long
    if row["missed"]:
        yield pytest.mark.xfail(reason=row["missed"], strict=True)


@pytest.mark.parametrize(
    "row", [pytest.param(row, id=f"{row['case']}-{row['method']}-{row['search']}", marks=[*marks(row)]) for row in ROWS]
)
def test_factor_of_safety(row):
    study = study_of(row)
    fs = sd.check(study).fs
    assert fs == pytest.approx(float(row["fs"]), rel=float(row["relative_tolerance"]))
    if row["composite"]:
        assert sd.check(study_of(row | {"composite": ""})).fs <= fs
    # A mesh or a search is costly, and so is mirrored for a few slopes only.
    if row["method"] == "strength_reduction" and is_core(row):
        assert sd.check(moved(study, flip=-1)).fs == pytest.approx(fs, rel=5e-3)
    elif row["method"] not in ("strength_reduction", "planar") and (is_core(row) or not row["search"]):
        assert sd.check(moved(study, flip=-1)).fs == pytest.approx(fs, rel=1e-3)


@pytest.mark.slow
def test_the_deep_mechanism_of_nakamuras_embankment_is_the_papers():
    result = sd.check(case("published/nakamura_2_deep"))
    assert result.fs == pytest.approx(1.24, rel=0.035)
    assert min(result.surface["surface_y"]) < 11


@pytest.mark.parametrize(
    ("name", "pf", "band", "mean", "std"),
    [
        ("cho_c_phi", 0.0276, 0.10, 1.196, 0.114),
        pytest.param("cho_c_phi_exponential", 0.0166, 0.12, 1.196, 0.103, marks=pytest.mark.slow),
        ("three_layer_clay", 0.0451, 0.10, 1.163, 0.099),
        pytest.param("submarine_section", 0.0236, 0.15, 1.355, 0.190, marks=pytest.mark.slow),
        pytest.param("cho_spectral", 0.0276, 0.10, 1.196, 0.114, marks=pytest.mark.slow),
    ],
)
def test_failure_probability(name, pf, band, mean, std, tmp_path):
    """At this sample size the interval must reach the band; benchmarks/verification.py pins Pf itself."""
    result = sd.summarize(sd.run(case(name, reliability__samples=20_000, output__fields=False), tmp_path / "run"))
    assert result.pf_interval[0] < pf * (1 + band) and result.pf_interval[1] > pf * (1 - band)
    assert result.fs_mean == pytest.approx(mean, rel=0.005)
    assert result.fs_std == pytest.approx(std, rel=0.03)
    assert result.variance_kept >= 0.999 and result.unsolved == 0
