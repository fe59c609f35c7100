"""From soundings to the readings of a study, against sums done by hand."""

import numpy as np
import pytest
from helpers import built, warned
from site_files import ags, ags_group, gef, uncertain

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._ground import ground_of
from slopedist.site._cones import Stresses, behaviour_index
from slopedist.site._measurements import study_measurements

FIELD = {"kind": "exponential", "scale_of_fluctuation": [20, 2]}
CLAY = {"name": "clay", "unit_weight": 16, "cohesion": uncertain(30, 0.3), "autocorrelation": FIELD}
SAND = {"name": "sand", "top": 4, "unit_weight": 20, "cohesion": 0, "friction_angle": uncertain(36, 0.1)}
SAND["autocorrelation"] = FIELD
GROUND = [[0, 10], [15, 10], [25, 6], [40, 6]]
LINE = [[1000, 2000], [1030, 2040]]
AT_5 = (1003, 2004)  # x = 5, on the line
FOOT = 0.3048
PSF = 0.04788025898


@pytest.fixture
def study_of(tmp_path):
    def make(*texts, layers=(CLAY, SAND), model=None, **fields):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.dat").write_text(text)
        files = [tmp_path / f"{number}.dat" for number in range(len(texts))]
        fields = {"cell_size": 1, "measurements": files, "section_line": LINE, "cone_factor": 14} | fields
        model = {"ground": GROUND, "base": 0, "layers": layers, "water_table": 6} | (model or {})
        return sd.Study(model=model, fields=fields, stability={"circle": {"center": [21, 15], "radius": 11}})

    return make


def readings(study):
    study = resolve(study)
    return study_measurements(study, ground_of(study)).measurements


def clay_cone(length=(2.5,), qc=0.5, ground=10, at=AT_5, **others):
    return gef(np.array(length), qc, fs=0.03, u2=0.1, at=at, ground=ground, **others)


def test_su_and_the_friction_angle_follow_from_the_sections_stresses(study_of):
    table = readings(study_of(gef([2, 5, 8], qc=[0.5, 0.6, 12], fs=[0.03, 0.03, 0.08], u2=0.1, at=AT_5, ground=10)))
    effective = 6 * 16 + 2 * 20 - 4 * 9.81
    friction_angle = 17.6 + 11 * np.log10(12025 / np.sqrt(100 * effective))
    np.testing.assert_allclose(table.value, [(525 - 32) / 14, (625 - 80) / 14, friction_angle], rtol=1e-4)
    np.testing.assert_allclose([table.x, table.y], [[5, 5, 5], [8, 5, 2]])


def test_the_behaviour_index_is_robertsons():
    """At an effective stress of one atmosphere the exponent has no effect."""
    stresses = Stresses(total=np.full(2, 200.0), effective=np.full(2, 100.0))
    index = behaviour_index(np.array([10_200.0, 1200.0]), np.array([100.0, 100.0]), stresses)
    np.testing.assert_allclose(index, [np.hypot(3.47 - 2, 1.22), np.hypot(3.47 - 1, 2.22)])
    # At another, the index and the exponent must give each other.
    (index,) = behaviour_index(np.array([5050.0]), np.array([50.0]), Stresses(np.array([50.0]), np.array([25.0])))
    exponent = 0.381 * index + 0.05 * 0.25 - 0.15
    assert index == pytest.approx(np.hypot(3.47 - np.log10(50 * 4**exponent), 1.22))


@pytest.mark.parametrize(
    ("ground", "model", "total_stress"),
    [
        (9, {}, 2.5 * 16),  # The metre of soil over the collar was placed later.
        (11, {}, 2.5 * 16),  # That under it has been dug away.
        (10, {"water_table": 12}, 2.5 * 16 + 2 * 9.81),
        (9, {"water_table": 10}, 2.5 * 16),
    ],
)
def test_the_stress_is_that_when_the_test_was_made(ground, model, total_stress, study_of):
    table = readings(study_of(clay_cone(ground=ground), model=model))
    assert table.y == pytest.approx([ground - 2.5])
    assert table.value == pytest.approx([(525 - total_stress) / 14], rel=1e-5)


def test_a_cone_that_was_zeroed_on_the_seabed_does_not_feel_the_sea(study_of):
    study = study_of(clay_cone([0.3, 2.5], qc=[0.1, 0.5]), model={"water_table": 60})
    assert readings(study).value[-1] == pytest.approx((525 - 40) / 14, rel=1e-5)
    assert warned(sd.check(study), "zeroed on the bed, so")


def test_one_low_reading_at_the_top_does_not_hide_the_water(study_of):
    study = study_of(clay_cone([0, 0.2, 0.4, 2.5], qc=[0, 0.3, 0.3, 0.5]), model={"water_table": 20})
    assert readings(study).value[-1] == pytest.approx((525 - 40 - 98.1) / 14, rel=1e-5)


def test_a_cones_friction_angle_is_not_mixed_with_tests_that_go_with_a_cohesion(study_of):
    cone = gef([7, 8], qc=12, fs=0.08, u2=None, at=AT_5, ground=10)
    layers = [CLAY, SAND | {"cohesion": 10}]
    assert list(readings(study_of(cone, "x,y,phi\n9,2,27", layers=layers)).value) == [27]
    assert warned(sd.check(study_of(cone, layers=layers)), "Together they overstate its strength")


def test_a_study_in_feet_gets_the_same_soil(study_of):
    metric = study_of(clay_cone([1, 5]), layers=[CLAY])
    layer = CLAY | {"unit_weight": 16 * FOOT / PSF}
    model = {"ground": np.divide(GROUND, FOOT), "base": 0, "layers": [layer], "water_table": 6 / FOOT}
    fields = metric.fields.model_copy(update={"section_line": tuple(map(tuple, np.divide(LINE, FOOT)))})
    in_feet = readings(sd.Study(units="us", model=model, fields=fields))
    in_metres = readings(metric)
    np.testing.assert_allclose(in_feet.value * PSF, in_metres.value, rtol=1e-5)
    np.testing.assert_allclose([in_feet.x * FOOT, in_feet.y * FOOT], [in_metres.x, in_metres.y], rtol=1e-6)


def test_readings_of_another_soil_are_left_out_and_counted(study_of):
    length = np.arange(10, 120) / 10
    is_sand = (length > 5.95) ^ ((length > 2.95) & (length < 3.35)) ^ ((length > 7.95) & (length < 8.15))
    qc = np.where(is_sand, 12, 0.5)
    qc[[19, 24]] = 0.8  # The cone feels the seam of sand from either side.
    study = study_of(gef(length, qc, fs=0.05, u2=None, at=AT_5, ground=10))
    result = sd.check(study)
    expected = {"other_soil": 6, "beside_sand": 2, "outside": 19, "readings": 83, "left_out": 27}
    assert {key: result.measurements[key] for key in expected} == expected
    assert warned(result, "4 of the 50 cone readings in clay are of another soil")
    assert warned(result, "leaving it out is unsafe")
    assert readings(study).value.max() < 45


def test_laboratory_results_go_to_the_layer_that_takes_them(study_of):
    key = "LOCA_ID SPEC_DPTH"
    vanes = ags_group(
        "LVAN", f"{key} LVAN_VNPK", ["", "m", "kPa"], ["CPT-1", 2, 28], ["CPT-1", 2, 31], ["CPT-1", 8, 90]
    )
    shear = ags_group("TREG", f"{key} TREG_PHI", ["", "m", "deg"], ["CPT-1", 3, 22], ["CPT-1", 7, 35])
    study = study_of(ags(vanes, shear, at=AT_5, ground=10), "x,y,su\n12,7,40", cone_factor=None)
    table = readings(study)
    assert sorted(zip(table.y, table.value, strict=True)) == [(3, 35), (7, 40), (8, 28), (8, 31)]
    assert sd.check(study).measurements["readings"] == 4


def test_a_sounding_in_two_files_counts_once(study_of):
    result = sd.check(study_of(clay_cone(), clay_cone()))
    assert result.measurements["readings"] == 1
    assert warned(result, "1.dat: A sounding that an earlier file holds too")


def test_cones_beside_weights_are_read_only_with_a_cone_factor(study_of):
    table = "x,depth,qc (MPa),gamma\n5,2,0.5,17"
    layers = [CLAY | {"unit_weight": uncertain(16, 0.1)}]
    assert list(readings(study_of(table, layers=layers, cone_factor=None)).value) == [17]
    assert sorted(readings(study_of(table, layers=layers)).value) == pytest.approx([17, (500 - 32) / 14])


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        (clay_cone(), {"section_line": None}, r"CPT-1 has plan coordinates, \[1003, 2004\]; give fields.section_line"),
        ("depth,qc (MPa)\n2,0.5", {}, "nothing says where 0 was made"),
        (clay_cone(at=(900, 2000)), {}, "beyond the ends of the section are not used: CPT-1"),
        (clay_cone(qc=20), {}, "1 are of another soil"),
        (clay_cone(qc=0.005), {}, "qt under the total stress"),
    ],
    ids=range(5),
)
def test_soundings_that_cannot_be_used_are_refused_by_name(text, fields, message, study_of):
    with pytest.raises(sd.InputError, match=message):
        sd.check(study_of(text, **fields))


def fields_of(study, count=20_000):
    model = built(study)
    xi = np.random.default_rng(0).standard_normal((count, model.model.dimension))
    return np.log(model.soil.fields_of(xi)["cohesion"].astype(float)), model.soil.statistics_of(xi)


@pytest.mark.parametrize("follows", [False, True])
def test_all_readings_share_the_cone_factor(follows, study_of):
    layer = CLAY | {"cohesion": uncertain(30, 0.3, follows_cone_factor=follows)}
    layer["autocorrelation"] = {"kind": "exponential", "scale_of_fluctuation": [4, 2]}
    cones = [clay_cone(), clay_cone(at=(1006, 2008), name="CPT-2")]
    study = study_of(*cones, layers=[layer], cone_factor=uncertain(14, 0.25))
    logarithms, drawn = fields_of(study, 4000)
    for column in (5, 10):
        np.testing.assert_allclose(np.exp(logarithms[:, 7, column]), (525 - 40) / drawn["cone_factor"], rtol=1e-4)
    far_variance = np.log1p(0.3**2) + follows * np.log1p(0.25**2)
    assert logarithms[:, 2, 35].var() == pytest.approx(far_variance, rel=0.07)
    assert warned(sd.check(study), "follows_cone_factor = true") != follows


def test_the_cone_factor_is_uncertain_unless_it_is_given(study_of):
    given = sd.check(study_of(clay_cone()))
    default = sd.check(study_of(clay_cone(), cone_factor=None))
    assert default.dimension == given.dimension + 1
    assert warned(default, "fields.cone_factor is not given")


@pytest.mark.parametrize("distances", [[6], [4, -7], [5, 5], [0, 8, 12]])
def test_readings_off_the_line_condition_as_in_three_dimensions(distances, study_of):
    x = np.array([5.5, 5.5 if len(distances) == 3 else 8.5, 11.5])[: len(distances)]
    values = np.array([18.0, 22.0, 45.0])[: len(distances)]
    rows = [f"{i},{x[i]},{distances[i]},7.5,{values[i]}" for i in range(len(x))]
    study = study_of(
        "\n".join(["BH,E,N,elevation,su", *rows]), layers=[CLAY], section_line=[[0, 0], [1, 0]], variance=1
    )
    logarithms, _ = fields_of(study)

    variance = np.log1p(0.3**2)
    among = np.exp(-(np.abs(np.subtract.outer(x, x)) + np.abs(np.subtract.outer(distances, distances))) / 10)
    with_cells = np.exp(-(np.abs(np.subtract.outer(np.arange(14) + 0.5, x)) + np.abs(distances)) / 10)
    weights = with_cells @ np.linalg.inv(among)
    median = np.log(30) - variance / 2
    np.testing.assert_allclose(
        logarithms[:, 7, :14].mean(axis=0), median + weights @ (np.log(values) - median), atol=0.008
    )
    left = variance * (1 - (weights * with_cells).sum(axis=1))
    np.testing.assert_allclose(logarithms[:, 7, :14].var(axis=0), left, atol=0.003)


def test_a_store_allows_a_renamed_file_but_not_a_sounding_that_has_moved_off_the_line(study_of, tmp_path):
    study = study_of(clay_cone()).model_copy(update={"reliability": sd.Reliability(samples=32)})
    sd.run(study, tmp_path / "run.zarr")
    (tmp_path / "0.dat").rename(tmp_path / "renamed.gef")
    renamed = study.fields.model_copy(update={"measurements": (str(tmp_path / "renamed.gef"),)})
    sd.run(study.model_copy(update={"fields": renamed}), tmp_path / "run.zarr")
    study_of(clay_cone(at=(1003 - 4, 2004 + 3)))
    with pytest.raises(sd.InputError, match="different study"):
        sd.run(study, tmp_path / "run.zarr")
