"""Tables of site data, as engineers and their software write them."""

import json
import zipfile

import numpy as np
import openpyxl
import pytest
import xarray as xr
from helpers import CONFIGS, RELEASED_STORES, case, invoke, invoke_json

import slopedist as sd
from slopedist._properties import PROPERTY_NUMBERS
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build, outside_inputs
from slopedist.assembly._profile import section_profile
from slopedist.site._ground import SectionGround
from slopedist.site._measurements import study_measurements
from slopedist.site.tables._vocabulary import CONE_NOT_READ

GROUND = [[0, 15], [10, 15], [20, 5], [30, 5]]
CLAY = {
    "unit_weight": {"distribution": "lognormal", "mean": 18, "cov": 0.12},
    "cohesion": {"distribution": "lognormal", "mean": 42, "cov": 0.6},
    "autocorrelation": {"kind": "exponential", "scale_of_fluctuation": [40, 2.5]},
}
TILL = CLAY | {"friction_angle": {"distribution": "normal", "mean": 28, "std": 3}}
GRAVITY = 9.80665


@pytest.fixture
def study_of(tmp_path):
    """Makes a study whose measurements are a text, bytes or a workbook. Each call overwrites the same file."""

    def make(table, layers=(CLAY,), units="si", **fields):
        path = tmp_path / "site.csv"
        if isinstance(table, openpyxl.Workbook):
            table.save(path)
        else:
            path.write_bytes(table if isinstance(table, bytes) else table.encode())
        model = {"ground": GROUND, "base": 0, "layers": layers}
        stability = {"circle": {"center": [17, 20], "radius": 16}}
        fields = {"cell_size": 1, "measurements": path} | fields
        return resolve(sd.Study(units=units, model=model, fields=fields, stability=stability))

    return make


def readings(study, name="cohesion"):
    """The x, level and value of each reading of a property."""
    ground = SectionGround(section_profile(study.model))
    table = study_measurements(study, ground).measurements
    level = np.where(np.isnan(table.y), ground.level(table.x) - table.depth, table.y)
    return np.column_stack([table.x, level, table.value])[table.property == PROPERTY_NUMBERS[name]]


def assert_readings(study, expected, name="cohesion"):
    np.testing.assert_allclose(readings(study, name), np.reshape(expected, (-1, 3)), rtol=1e-5, atol=1e-9)


def warnings_of(study):
    return "\n".join(build(study, {}, means_only=True).notes)


def assert_warning(study, words):
    """A warning has these words; or, if there are none, there is no warning at all."""
    if words:
        assert words in warnings_of(study)
    else:
        assert not warnings_of(study)


# Headings and units


@pytest.mark.parametrize(
    "table",
    [
        "Chainage (m),Depth (m),su (kPa)\n8,2,30",
        "Ch.,Depth,su\n0+008,2,30",
        "Station,Sample depth,Cu kPa\n0+08.0,2,30",
        "Distance along section [m],Depth below ground level (m),Undrained shear strength su (kN/m²)\n8,2,30",
        "Offset (m),Depth (m bgl),su peak (kPa)\n8,2,30",
        "x,mbgl,s_u\n8,2,30",
        "x,z (m bgl),Su_kPa\n8,2,30",
        "x,z,su\n8,13,30",
        "x (m),Elevation [m NAP],su (kPa)\n8,13,30",
        "x,RL (mAOD),Hand vane (peak) su (kPa)\n8,13,30",
        "x,Level mOD,Peak shear strength (kPa)\n8,13,30",
        "x,m AHD,undrained cohesion\n8,13,30",
        "x,Elev. (m Malin Head),su\n8,13,30",
        "x,Depth (m NAP),su\n8,13,30",
        "Afstand (m);Diepte (m-mv);Ongedraineerde schuifsterkte (kPa)\n8;2,0;30",
        "Station [m];Höhe [m ü. NN];Undränierte Scherfestigkeit cu [kN/m²]\n8;13;30",
        "Abscisse (m);Profondeur (m);Cohésion non drainée (kPa)\n8;2;30",
        "Distancia (m);Profundidad (m);Resistencia al corte no drenada (kPa)\n8;2;30",
        "x,SampleDepth,SuPeak\n8,2,30",
        "x,Depth from (m),Depth to (m),su\n8,1.75,2.25,30",
        "x,DepthFrom,DepthTo,su\n8,1.75,2.25,30",
        "x,From (cm),To,su\n8,175,225,30",
        "x,Depth to top (m),Depth to base (m),su\n8,1.75,2.25,30",
        "x,Top,Bottom,su\n8,13.25,12.75,30",
        "x,Top (mOD),Base (mOD),su\n8,13.25,12.75,30",
        "x,depth,su\n8,1.75-2.25,30",
        "x,depth,su\n8,1.75 to 2.25 m,30 kPa",
        "x;depth;su\n8;1,75 \N{EN DASH} 2,25;30",
        "x,depth,su\n8,-2,30",
        "x (ft),Depth (in),Su (tsf)\n26.24672,78.7402,0.313282",
        "x,depth,su (kg/cm2)\n8,2,0.305915",
        "x,depth,su (t/m²)\n8,2,3.05915",
        "x,depth,su (bar)\n8,2,0.3",
        "x,depth,su (МПа)\n8,2,0.03",
        "x,Depth (m),,su (kPa),\n,From,To,Remoulded,Peak\n8,1.75,2.25,8,30",
        "x,Depth,su,\n,,peak,residual\nm,m,MPa,MPa\n8,2,0.03,0.008",
        "Site A,,Remoulded,Peak\nx,depth,su,su\n8,2,8,30",
        "x,depth,su (residual),su (peak),su_r,Su rem\n8,2,8,30,8,8",
        "x,depth,su vane,su UU\n8,2,,30",
        "x,y,depth,su\n8,13,2,30",
        "x,y,elevation,su\n8,13,13,30",
        "x,z,depth,su\n8,2,2,30",
        "x,RL,depth,su\n8,113,2,30",
        "x,Northing,depth,HV peak\n8,5000,2,30",
        "x,depth,su (Nkt = 15) [kPa]\n8,2,30",
        "x,depth,su,Density,N,Water level,Total depth\n8,2,30,loose,12,4,20",
    ],
)
def test_one_reading_in_other_words(table, study_of):
    assert_readings(study_of(table), [8, 13, 30])


@pytest.mark.parametrize(
    ("heading", "cell", "weight", "warning"),
    [
        ("Bulk unit weight \N{GREEK SMALL LETTER GAMMA} (kN/m³)", 17, 17, ""),
        ("gamma_sat", 19, 19, ""),
        ("Wichte [kN/m3]", 17, 17, ""),
        ("Bulk density (Mg/m3)", 1.8, 1.8 * GRAVITY, ""),
        ("\N{GREEK SMALL LETTER RHO} (kg/m3)", 1800, 1.8 * GRAVITY, ""),
        ("unit weight (g/cm³)", 1.8, 1.8 * GRAVITY, ""),
        ("Wet density", 1.8, 1.8 * GRAVITY, "taken to be in Mg/m3"),
        ("\N{GREEK SMALL LETTER GAMMA}' (kN/m3)", 8, 17.81, "buoyant"),
        ("\N{GREEK SMALL LETTER GAMMA}\N{PRIME}", 8, 17.81, "buoyant"),
        ("Effective unit weight", 8, 17.81, "buoyant"),
        ("gamma_sub", 8, 17.81, "buoyant"),
        ("gamma_b", 8, 17.81, "buoyant"),
        ("gamma_b", 17, 17, ""),
        ("gamma", 8, 8, "far from its mean of 18"),
        ("\N{GREEK SMALL LETTER GAMMA}d (kN/m3)", 14, None, "a dry weight"),
        ("Dry density (Mg/m3)", 1.4, None, "a dry weight"),
        ("unit weight (dry)", 14, None, "a dry weight"),
        ("Particle density (Mg/m3)", 2.7, None, "is not used"),
        ("unit_wieght", 17, None, 'did you mean "unit_weight"'),
        ("qc (MPa)", 0.6, None, "cone resistance is converted only in a table without strengths"),
        ("SPT N", 12, None, "blow counts"),
        ("phi residual", 12, None, "residual strength"),
        ("su/sigma_v", 0.3, None, "is not used"),
    ],
)
def test_a_further_column_is_read_rightly_or_named(heading, cell, weight, warning, study_of):
    study = study_of(f"x,depth,su,{heading}\n8,2,30,{cell}")
    assert_readings(study, [8, 13, 30])
    assert_readings(study, [8, 13, weight] if weight else [], "unit_weight")
    assert_warning(study, warning)


def test_a_buoyant_weight_stays_so_in_a_buoyant_layer(study_of):
    marine = CLAY | {"unit_weight": {"distribution": "normal", "mean": 7, "std": 1}}
    assert_readings(study_of("x,depth,gamma'\n8,2,8", [marine]), [8, 13, 8], "unit_weight")


def test_gamma_in_the_greek_code_page(study_of):
    table = "x,depth,\N{GREEK SMALL LETTER GAMMA} (kN/m³)\n8,2,17".encode("cp1253")
    assert_readings(study_of(table), [8, 13, 17], "unit_weight")


def test_the_digest_follows_the_readings_and_not_their_wording(study_of):
    def digest(table, **fields):
        return outside_inputs(study_of(table, **fields))

    two_soundings = "BH,x,depth,su\nA,8,2,30\nB,9,3,40"
    renamed = "su peak,Chainage,mbgl,Hole\n40,9,3,P\n30,8,2,Q"
    one_sounding = "BH,x,depth,su\nA,8,2,30\nA,9,3,40"
    assert digest(two_soundings) == digest(renamed) == digest(one_sounding)
    assert digest(two_soundings) != digest(two_soundings.replace("40", "41"))
    assert digest(two_soundings, sounding_error=0.1) == digest(renamed, sounding_error=0.1)
    assert digest(renamed, sounding_error=0.1) != digest(one_sounding, sounding_error=0.1)


def test_values_come_in_the_units_of_the_study(study_of):
    assert_readings(study_of("x (m),depth,su (tsf)\n2.4384,2,0.02", units="us"), [8, 13, 40])


SAVED_TEXTS = {
    "windows": "\ufeffX;Y;Cohesion;Friction Angle\r\n10,5;8,5;55;28\r\n13,5;9,5;47;n/a\r\n29,5;2,5;-;33\r\n".encode(),
    "title": (
        "Böschung Süd\n\nid\tx [m]\ty [m]\tc (MPa)\tφ' (°)\tnote\n\nA\t10.5\t8.5\t0.055\t28\ta, b\n"
        "B\t13.5\t9.5\t0.047\n\nC\t29.5\t2.5\t\t33\nMean\t18\t7\t0.05\t30\nChecked in May\n"
    ).encode("utf-16"),
    "units row": 'x,y,cohesion,phi\nm,cm,kN/m²,°\n"10,5",850,55,28\n"13,5",950,47,\n"29,5",250,,33\n'.encode("cp1252"),
    "aligned": b"x_m   y_m  cohesion (kPa) phi\n10.5  8.5  5.5e1 28\n13.5 9.5 47 NA\n29.5 2.5 NA  33\n",
}


def saved_workbook():
    """The same readings on the second sheet of a workbook, under a title and away from its first column."""
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Readings")
    sheet.append(["Site"])
    sheet.append([])
    sheet.append([None, "X", "Y", "Cohesion", "phi"])
    sheet.append([None, 10.5, "8,5", 55, 28])
    sheet.append([None, 13.5, 9.5, 47])
    sheet.append([None, 29.5, 2.5, None, 33])
    return book


@pytest.mark.parametrize("name", [*SAVED_TEXTS, "xlsx"])
def test_a_table_as_it_was_saved(name, study_of):
    table = saved_workbook() if name == "xlsx" else SAVED_TEXTS[name]
    study = study_of(table, [TILL])
    assert_readings(study, [10.5, 8.5, 55, 13.5, 9.5, 47])
    assert_readings(study, [10.5, 8.5, 28, 29.5, 2.5, 33], "friction_angle")


# Rows


@pytest.mark.parametrize(
    "table",
    [
        "BH,x (m),depth (m),su (kPa)\nA,8,2,60\nA,8,3,62\n\nBH,x (m),depth (m),su (MPa)\nB,12,2,0.05",
        "x,depth,su\n8,2,60\n8,3,62\nsu (MPa),RL,Chainage,w (%)\n0.05,11,12,40",
        "x,depth,su\nm,m,kPa\n8,2,60\n8,3,62\nm,cm,MPa\n12,200,0.05",
        "x,depth,su\nm,m,MPa\n8,2,0.06\n8,3,0.062\nx,depth,su\n12,2,0.05",
        "x,depth,su\n8,2,60\n8,3,62\nx,depth,qc\n5,2,0.6\nx,depth,su rem\n5,3,9\nx,depth,su\n12,2,50",
        "BH,x,depth,su\nA,8,2,60\n,,3,62\nB,12,2,50",
        "BH,x,depth,su\nA,8,,\n,,2,60\n,,3,62\nB,12,,\n,,2,50",
        "BH,x,depth,su\nA,8,2,60\nA,,3,62\nB,12,2,50",
        "x,depth,su\n8,2,60\n,3,62\n12,2,50",
    ],
)
def test_each_header_and_each_sounding_governs_the_rows_under_it(table, study_of):
    assert_readings(study_of(table), [8, 13, 60, 8, 12, 62, 12, 11, 50])


def test_a_position_is_not_carried_into_another_sounding(study_of):
    for table in ("BH,x,depth,su\nA,8,2,60\nB,,3,62", "x,depth,su\n8,2,60\n,1,62"):
        assert_readings(study_of(table), [8, 13, 60])
        assert "row 3: x is missing" in warnings_of(study_of(table))


def test_merged_cells_of_a_workbook(study_of):
    book = openpyxl.Workbook()
    book.active.append(["x", "Ground level", "Depth", "su (kPa)"])
    book.active.append([None, None, None, "Peak", "Remoulded"])
    book.active.append([8, 14.5, 3, 62, 9])
    book.active.append([None, None, 2, 60, 8])
    for cells in ("A1:A2", "B1:B2", "C1:C2", "D1:E1", "A3:A4", "B3:B4"):
        book.active.merge_cells(cells)
    assert_readings(study_of(book), [8, 11.5, 62, 8, 12.5, 60])


@pytest.mark.parametrize(
    ("row", "cause", "is_biased"),
    [
        ("8,15.01,40", "the point x = 8, y = 15.01 is outside the soil", False),
        ("8,-0.5,40", "the point x = 8, y = -0.5 is outside the soil", False),
        ("31,2,40", "the point x = 31, y = 2 is outside the soil", False),
        ("8,-9999,40", "level -9999 is a code for no value", False),
        ("8,,40", "level is missing", False),
        *[(f"8,9,{code}", f"su {code} is a code", False) for code in (-999, -9999, -999.25, 999, 9999, 99999)],
        *[(f"8,9,{limit}", f'su "{limit}" is only a limit', True) for limit in (">120", "<5", "50+", "≥ 200")],
        ("8,9,-0.3", "su cannot be -0.3", True),
        ("8,9,0", "cohesion = 0 is a value that its lognormal distribution cannot take", True),
        ("8,9,no recovery", 'su "no recovery" is not a number', False),
    ],
)
def test_an_unusable_reading_is_left_out_and_counted(row, cause, is_biased, study_of):
    built = build(study_of(f"x,elevation,su\n8.5,12.5,60\n{row}"), {}, means_only=True)
    (warning,) = built.notes
    assert "1 of the 2 readings" in warning
    assert f"row 3: {cause}" in warning
    assert ("biases" in warning) == is_biased
    assert built.facts["measurements"]["readings"] == built.facts["measurements"]["left_out"] == 1
    cohesion = built.soil.fields_of(np.ones((1, built.soil.dimension)))["cohesion"]
    assert cohesion[0, 12, 8] == pytest.approx(60, rel=1e-5)


def test_999_is_a_reading_where_the_soil_is_that_strong(study_of):
    stiff = CLAY | {"cohesion": {"distribution": "lognormal", "mean": 900, "cov": 0.3}}
    assert_readings(study_of("x,depth,su\n8,2,999", [stiff], units="us"), [8, 13, 999])


# Placing


@pytest.mark.parametrize(
    ("table", "levels"),
    [
        ("BH,x,Elevation,Depth,su\nA,8,14.9,2,30\nA,8,14.9,6,45", [12.9, 8.9]),
        ("BH,x,Elevation,Depth,su\nA,8,14.9,2,30\n,,,6,45", [12.9, 8.9]),
        ("BH,x,RL,Depth,su\nA,8,14.9,2,30\nB,9,15.1,6,45", [12.9, 9.1]),
        ("x,z,Depth,su\n8,14.9,2,30\n8,14.9,6,45", [12.9, 8.9]),
        ("x,Ground level (mOD),Depth,su\n8,13,2,30\n9,9,6,45", [11, 3]),
        ("x,Maaiveld (m NAP),Diepte,su\n8,14.9,2,30\n9,14.9,6,45", [12.9, 8.9]),
        ("x,GL,Depth,su\n8,114.9,2,30\n9,114.9,6,45", [13, 9]),
        ("BH,x,Elevation,Depth,su\nA,8,12,2,30\nA,8,8,6,45", [12, 8]),
        ("BH,x,Elevation,Depth,su\nA,8,12.9,2,30\nB,9,9.1,6,45", [12.9, 9.1]),
        ("x,Sample elevation,Depth,su\n8,14.9,2,30\n9,14,6,45", [14.9, 14]),
        ("x,Collar RL,RL,Depth,su\n8,14,12,2,30\n8,14,8,6,45", [12, 8]),
        ("x,y,Elevation,su\n8,12,15,30\n8,8,15,45", [12, 8]),
        ("x,y,Depth,su\n8,12,2,30\n8,8,6,45", [12, 8]),
        ("x,y,Depth,su\n8,13,2,30\n14,5.1,6,45", [13, 5.1]),
    ],
)
def test_a_collar_is_told_from_a_readings_own_level(table, levels, study_of):
    np.testing.assert_allclose(readings(study_of(table))[:, 1], levels)


@pytest.mark.parametrize("plan", ["X,Y,Depth", "Easting (m),Northing (m),Depth", "E,N,Depth", "X,Y,Z", "X,Y,Elevation"])
def test_plan_coordinates_are_projected_on_the_section_line(plan, study_of):
    first = 2 if "Depth" in plan else 13
    second = 6 if "Depth" in plan else 5
    table = f"CPT,{plan},su\nA,500004.8,6000006.4,{first},30\nB,500000.4,6000017.2,{second},45"  # B is 10 m off
    study = study_of(table, section_line=[[500000, 6000000], [500030, 6000040]])
    assert_readings(study, [8, 13, 30, 14, 5, 45])
    assert "up to 10.0 m off the section line (row 3)" in warnings_of(study)
    with pytest.raises(sd.InputError, match=r"plan coordinates; give fields\.section_line"):
        readings(study_of(table))


def test_an_easting_is_x_only_in_one_row_within_the_section(study_of):
    for plan in ("Easting,Northing", "X,Y"):
        study = study_of(f"{plan},Depth,su\n8,3,2,30\n14,3,6,45")
        assert_readings(study, [8, 13, 30, 14, 5, 45])
        assert "is taken as x" in warnings_of(study)
        for second in ("14,4,6,45", "514,3,6,45"):
            with pytest.raises(sd.InputError, match="section_line"):
                readings(study_of(f"{plan},Depth,su\n8,3,2,30\n{second}"))


def test_an_infinite_slope_takes_the_depth_whatever_stands_beside_it(tmp_path):
    (tmp_path / "site.csv").write_text("X,Y,Elevation,Depth (m),su (kPa)\n5000,7000,-250,12,21.5\n")
    soil = build(resolve(case("infinite_type_1", fields__measurements=str(tmp_path / "site.csv"))), {}).soil
    assert soil.fields_of(np.ones((1, soil.dimension)))["cohesion"][0, 239] == pytest.approx(21.5, rel=1e-5)


# Strength


def test_each_layer_takes_its_own_kind_of_strength(study_of):
    table = "x,depth,c' (kPa),su (kPa)\n8,2,5,60\n8,3,6,\n8,9,7,70\n8,10,,80"
    study = study_of(table, [CLAY, TILL | {"top": 8}])
    assert_readings(study, [8, 13, 60, 8, 6, 7])
    assert "2 readings, the first in row 3, are not used" in warnings_of(study)


@pytest.mark.parametrize(
    ("heading", "layer", "warning"),
    [("su", TILL, "overstates its strength"), ("c'", CLAY, "looks like a drained cohesion"), ("cohesion", CLAY, "")],
)
def test_the_only_strength_is_used_with_a_warning_if_it_is_the_other_kind(heading, layer, warning, study_of):
    study = study_of(f"x,depth,{heading}\n8,2,30", [layer])
    assert_readings(study, [8, 13, 30])
    assert_warning(study, warning)


# What the user is told


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "x,y,cohesion\n5,5,9\n25,14,9\n26,14,9",
            "x = 25, y = 14 is outside the soil. In all, 2 of 3",
        ),
        ("x,y,cohesion\n5,5,0", "row 2: cohesion = 0 is a value that its lognormal distribution cannot take"),
        ("x,y,cohesion\n5,5,9\n\n5,5,11", "row 4: cohesion is 11 here and 9 in row 2"),
        ("x,y,cohesion\n#REF!,6,9", 'row 2: x "#REF!" is not a number'),
        ("x,y,cohesion\n5,,9", "row 2: y is missing"),
        ("x,y,cohesion\n5,5,<9", 'row 2: cohesion "<9" is only a limit'),
        ("x;y;cohesion\n5;6;9\n5;5;1,234", 'row 3: cohesion "1,234" could have a decimal mark'),
        ("x,y,cohesion\n5,5,9,5", "row 2: has 4 cells"),
        ("x,y,cohesion (stone)\n5,5,9", "its unit is not known"),
        ("x,y,cu,su\n5,5,9,8", "could both be su"),
        ("x,y,su vane,su UU\n5,5,9,8", "could both be su"),
        ("x,y,unit_weight\n5,5,19", "no reading is of a property that is a random field"),
        ("x,depth,qnet (MPa),fs (MPa)\n8,2,0.6,0.01", "a net cone resistance is not converted"),
        ("x,depth,su remoulded\n8,2,8", "remoulded or residual"),
        ("x,y,su\n5,5,9\ndepth,su\n5,9", "row 4: no column says where along the section"),
        ("a,b,c\n5,5,9", "no header row names"),
    ],
)
def test_a_bad_table(table, message, tmp_path):
    (tmp_path / "site.csv").write_text(table)
    result = invoke("check", CONFIGS / "cho_c_phi.toml", "--set", f"fields.measurements={tmp_path / 'site.csv'}")
    assert result.exit_code == 2
    assert "site.csv" in result.stderr
    assert message in result.stderr


@pytest.mark.slow
def test_every_result_says_which_columns_were_used(tmp_path):
    table = tmp_path / "site.csv"
    table.write_text("BH,x (ft),depth,c (MPa),qc,remarks\nA,26,2,0.01,0.6,soft\nA,26,3,-999,0.6,\n")
    study = [CONFIGS / "cho_c_phi.toml", f"--set=fields.measurements={table}", "--set=stability.surfaces=100"]
    study += ["--set=fields.sounding_error=0.2", "--set=reliability.samples=64"]
    store = tmp_path / "run.zarr"
    expected = {
        "file": "site.csv",
        "readings": 1,
        "left_out": 1,
        "used": [
            {"column": "BH", "as": "sounding", "unit": ""},
            {"column": "x (ft)", "as": "x", "unit": "ft"},
            {"column": "depth", "as": "depth", "unit": "m"},
            {"column": "c (MPa)", "as": "cohesion", "unit": "MPa"},
        ],
        "left": [
            {"column": "qc", "reason": CONE_NOT_READ},
            {"column": "remarks", "reason": ""},
        ],
    }
    for command in (["check", *study], ["run", *study, "-o", store, "--workers=1"], ["status", store]):
        assert invoke_json(*command)["measurements"] == expected
        text = invoke(*command).stdout
        assert '"c (MPa)" as cohesion, in MPa' in text
        assert '"remarks"' in text

    table.unlink()
    assert sd.summarize(store).measurements == expected
    stored = xr.open_zarr(store)
    np.testing.assert_allclose(sd.realization(store, 5).cohesion, stored.cohesion[5], rtol=1e-5)


def test_a_conditioned_store_of_the_first_release_rebuilds_and_extends(tmp_path):
    with zipfile.ZipFile(RELEASED_STORES / "format_1_conditioned.zip") as archive:
        archive.extractall(tmp_path)
    store = tmp_path / "conditioned.zarr"
    before = xr.open_zarr(store).load()
    study = sd.Study(**json.loads(before.attrs["study"]))
    fields = study.fields.model_copy(update={"measurements": str(CONFIGS / "ouyang_samples.csv")})
    study = study.model_copy(update={"fields": fields})
    assert outside_inputs(study) == json.loads(before.attrs["model"])["inputs"]
    np.testing.assert_allclose(sd.realization(store, 7).cohesion, before.cohesion[7], rtol=1e-5)

    more = study.model_copy(update={"reliability": study.reliability.model_copy(update={"samples": 64})})
    after = sd.run(more, store)
    assert after.sizes["sample"] == 64
    assert not after.fs.isnull().any()
    np.testing.assert_array_equal(after.fs[:32], before.fs)


@pytest.mark.parametrize("ends", ["Depth from (m) (ft),Depth to", "Depth from,Depth to (ft) (m)"])
def test_an_interval_takes_no_unit_from_a_heading_that_gives_two(ends, study_of):
    with pytest.raises(sd.InputError, match="its unit is not known"):
        readings(study_of(f"x,{ends},su\n8,2,3,30"))
    assert_readings(study_of(f"x,y,{ends},su\n8,11,2,3,30"), [8, 11, 30])
