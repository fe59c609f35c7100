"""Fields conditioned on measurements, and the table that holds those."""

import numpy as np
import openpyxl
import pytest
from helpers import CONFIGS, built, case, invoke, section

import slopedist as sd
from slopedist.study._measurements import read_measurements

CIRCLE = {"circle": {"center": [24, 22], "radius": 18}}
SOIL = {
    "unit_weight": 20,
    "cohesion": {"distribution": "normal", "mean": 50, "std": 4},
    "friction_angle": {"distribution": "normal", "mean": 30, "std": 2},
    "cross_correlation": [{"between": ["cohesion", "friction_angle"], "rho": -0.6}],
    "autocorrelation": {"kind": "gaussian", "correlation_length": [12, 3]},
}
TABLE = "x,y,cohesion,friction_angle\n10.5,8.5,55,28\n13.5,9.5,47,\n30.5,2.5,,33\n"


def conditioned(folder, table=TABLE, soil=SOIL, **fields):
    (folder / "site.csv").write_text(table)
    return section(CIRCLE, {"cell_size": 1, "measurements": folder / "site.csv"} | fields, layers=[soil])


def moments(study):
    """The exact mean and covariance factor of both standardized fields, which are linear in the normals."""
    soil = built(study).soil
    fields = soil.fields_of(np.vstack([np.zeros(soil.dimension), np.eye(soil.dimension)]))
    inside = np.isfinite(fields["cohesion"][0])
    z = np.hstack([(fields["cohesion"][:, inside] - 50) / 4, (fields["friction_angle"][:, inside] - 30) / 2])
    return z[0], z[1:] - z[0], np.argwhere(inside)[:, ::-1] + 0.5


@pytest.mark.parametrize("generator", ["karhunen_loeve", "spectral"])
@pytest.mark.parametrize("error", [0, 0.04])
def test_kriging_has_the_closed_form_mean_and_full_covariance(generator, error, tmp_path):
    mean, factor, points = moments(conditioned(tmp_path, generator=generator, measurement_error={"cohesion": error}))
    prior = np.kron([[1, -0.6], [-0.6, 1]], np.exp(-(((points[:, None] - points) / [12, 3]) ** 2).sum(axis=2)))
    a, b, c = (points.tolist().index(point) for point in ([10.5, 8.5], [13.5, 9.5], [30.5, 2.5]))
    sites, values = [a, b, len(points) + a, len(points) + c], [1.25, -0.75, -1, 1.5]
    gain = prior[:, sites] @ np.linalg.inv(prior[np.ix_(sites, sites)] + np.diag([1, 1, 0, 0]) * (error * 50 / 4) ** 2)
    np.testing.assert_allclose(mean, gain @ values, atol=1e-4)
    np.testing.assert_allclose(factor.T @ factor, prior - gain @ prior[sites], atol=3e-3)


def test_patching_follows_its_equation_and_honours_overlapping_ellipses(tmp_path):
    mean, factor, points = moments(conditioned(tmp_path, conditioning="patching"))
    at = {tuple(point): i for i, point in enumerate(points.tolist())}
    for point, value in (((10.5, 8.5), 1.25), ((13.5, 9.5), -0.75)):
        assert mean[at[point]] == pytest.approx(value, abs=1e-5) and np.abs(factor[:, at[point]]).max() < 1e-5
    on_ray, edge = (len(points) + at[x, 2.5] for x in (33.5, 42.5))  # the semi-axis is 12
    assert mean[on_ray] == pytest.approx(np.sqrt(0.75) * 1.5, abs=1e-4) and mean[edge] == pytest.approx(0, abs=1e-5)
    np.testing.assert_allclose(factor[:, on_ray], np.sqrt(0.25) * factor[:, edge], atol=1e-5)


@pytest.mark.parametrize("kind", ["gaussian", "exponential"])
def test_thousands_of_rough_readings(kind, tmp_path):
    depth = np.arange(0.005, 10, 0.01)
    readings = 50 + 4 * np.sin(depth) + np.random.default_rng(2).normal(0, 2, (3, len(depth)))
    rows = [
        f"{x},{d:.3f},{c:.4f}"
        for x, own in zip((2.1, 7.1, 12.1), readings, strict=True)
        for d, c in zip(depth, own, strict=True)
    ]
    soil = SOIL | {"autocorrelation": {"kind": kind, "correlation_length": [12, 3]}}
    model = built(conditioned(tmp_path, "\n".join(["x,depth,cohesion", *rows]), soil, cell_size=[1, 0.25]))
    c = model.soil.fields_of(np.random.default_rng(3).standard_normal((64, model.soil.dimension)))["cohesion"]
    np.testing.assert_allclose(c[:, :19:-1, 7], np.tile(readings[1].reshape(40, 25).mean(axis=1), (64, 1)), atol=1e-3)
    assert np.nanmin(c) > 25 and np.nanmax(c) < 75 and ("rougher" in str(model.notes)) == (kind == "gaussian")


@pytest.mark.parametrize("conditioning", ["kriging", "patching"])
@pytest.mark.slow
def test_ouyangs_samples_narrow_fs_and_travel_with_the_store(conditioning, tmp_path):
    small = {"reliability__samples": 2000, "stability__surfaces": 300, "fields__conditioning": conditioning}
    table = tmp_path / "samples.csv"
    table.write_text((CONFIGS / "ouyang_samples.csv").read_text())
    study = case("ouyang_conditional", fields__measurements=str(table), **small)
    run = sd.run(study, tmp_path / "with")
    free = sd.run(case("ouyang_conditional", fields__measurements=None, **small), tmp_path / "without")
    assert float(run.fs.std()) < 0.8 * float(free.fs.std())
    np.testing.assert_allclose(run.friction_angle.sel(x=14.25, y=7.25), 42.2, rtol=1e-5)
    table.write_text(table.read_text().replace("42.20", "41"))
    assert sd.realization(tmp_path / "with", 5).cohesion.equals(run.cohesion[5])
    with pytest.raises(sd.InputError, match=r"fields\.measurements: this store holds a different study"):
        sd.run(study, tmp_path / "with")


def test_a_sounding_in_an_infinite_slope(tmp_path):
    (tmp_path / "site.csv").write_text("Depth (m),su (kPa)\n12,21.5\n")
    run = sd.run(
        case("infinite_type_1", fields__measurements=str(tmp_path / "site.csv"), reliability__samples=40),
        tmp_path / "r",
    )
    np.testing.assert_allclose(run.cohesion.sel(y=-12, method="nearest"), 21.5, rtol=1e-5)


SAVED = {
    "windows": ("\ufeffX;Y;Cohesion;Friction Angle\r\n10,5;8,5;55;28\r\n13,5;9,5;47;n/a\r\n30,5;2,5;-;33\r\n", "utf-8"),
    "title": ("Böschung Süd\n\nid\tx [m]\ty [m]\tc (MPa)\tφ' (°)\tnote\n\nA\t10.5\t8.5\t0.055\t28\ta, b\n"
              "B\t13.5\t9.5\t0.047\n\nC\t30.5\t2.5\t\t33\nMean\t18\t7\t0.05\t30\nChecked in May\n", "utf-16"),
    "units row": ('x,y,cohesion,phi\nm,cm,kN/m²,°\n"10,5",850,55,28\n"13,5",950,47,\n"30,5",250,,33\n', "cp1252"),
    "aligned": ("x_m   y_m  cohesion (kPa) phi\n10.5  8.5  5.5e1 28\n13.5 9.5 47 NA\n30.5 2.5 NA  33\n", "ascii"),
}  # fmt: skip


@pytest.mark.parametrize("name", [*SAVED, "xlsx"])
def test_a_table_as_it_was_saved(name, tmp_path):
    (tmp_path / "clean").write_text(TABLE)
    if name == "xlsx":
        book = openpyxl.Workbook()
        rows = [["Site"], [], [None, "X", "Y", "Cohesion", "phi"], [None, 10.5, "8,5", 55, 28], [None, 13.5, 9.5, 47]]
        sheet = book.create_sheet("Readings")
        for row in (*rows, [None, 30.5, 2.5, None, 33]):
            sheet.append(row)
        book.save(tmp_path / "saved")
    else:
        (tmp_path / "saved").write_bytes(SAVED[name][0].encode(SAVED[name][1]))
    clean, saved = (read_measurements(tmp_path / file, "si", True)[0] for file in ("clean", "saved"))
    np.testing.assert_allclose(saved[1:], clean[1:])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x,y,cohesion\n5,5,9\n25,14,9", "row 3: the point x = 25, y = 14 is outside the soil"),
        ("x,y,cohesion\n5,5,0", "row 2: cohesion = 0 is a value that its lognormal distribution cannot take"),
        ("x,y,cohesion\n5,5,9\n\n5,5,11", "row 4: cohesion is 11 here and 9 in row 2"),
        ("x,y,cohesion\n5,5,9\n#REF!,6,9", 'row 3: x "#REF!" is not a number'),
        ("x,y,cohesion\n5,,9", "row 2: y is missing"),
        ("x,y,cohesion\n5,5,<9", 'row 2: cohesion "<9" is not a number'),
        ("x;y;cohesion\n5;5;1,234", 'row 2: cohesion "1,234" could have a decimal mark'),
        ("x,y,cohesion\n5,5,9,5", "row 2: has 4 cells"),
        ("x,y,cohesion (bar)\n5,5,9", "its unit is not known"),
        ("x,y,cu,su\n5,5,9,8", "could both be cohesion"),
        ("x,y,unit_weight\n5,5,19", "no reading is of a property that is a random field"),
        ("a,b,c\n5,5,9", "no header row names"),
    ],
)
def test_a_bad_table(table, message, tmp_path):
    (tmp_path / "site.csv").write_text(table)
    result = invoke("check", CONFIGS / "cho_c_phi.toml", "--set", f"fields.measurements={tmp_path / 'site.csv'}")
    assert result.exit_code == 2 and "site.csv" in result.stderr and message in result.stderr
