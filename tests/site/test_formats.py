"""Site files of each format, as real ones come."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
from helpers import invoke, invoke_json
from hypothesis import given
from hypothesis import strategies as st
from site_files import FS, LENGTH, QC, U2, ags, ags_cone, ags_group, bro, cone_table, gef, sgf

import slopedist as sd
from slopedist.site.tables import _spreadsheet

TEXTS = {"gef": gef(), "bro": bro(), "ags": ags_cone(), "sgf": sgf(), "table": cone_table(), "tabs": cone_table("\t")}


@pytest.fixture
def read(tmp_path):
    """Reads a text or bytes. The file's ending says nothing of its format."""

    def write_and_read(content, name="CPT-1.dat"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return sd.read_site(tmp_path / name)

    return write_and_read


def assert_is_the_sounding(readings):
    assert set(readings.sounding) == {"CPT-1"}
    np.testing.assert_allclose(readings[["x", "y", "ground"]], [[1000.5, 2000.25, -1.5]] * 4)
    expected = [LENGTH, -1.5 - LENGTH, 1000 * QC, 1000 * (QC + 0.25 * U2), 1000 * FS, 1000 * U2]
    np.testing.assert_allclose(readings[["depth", "level", "qc", "qt", "fs", "u2"]].T, expected)
    assert readings.attrs["warnings"] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("name", TEXTS)
def test_every_format_gives_the_same_sounding_in_every_encoding(name, encoding, read):
    assert_is_the_sounding(read(TEXTS[name].encode(encoding)))


def test_decimal_commas(read):
    assert_is_the_sounding(read(cone_table(";").replace(".", ",")))


def test_a_workbook_may_describe_its_sounding_on_other_sheets(read):
    book = openpyxl.Workbook()
    book.active.append(["POINT_ID", "NationalNorth", "NationalEast", "NationalElevation", "ConeAreaRatio", "Predrill"])
    book.active.append(["CPT-1", 2000.25, 1000.5, -1.5, 0.75, 0.9])
    sheet = book.create_sheet("data")
    sheet.append(["Depth_m", "qc_mpa", "fs_mpa", "u2_mpa"])
    for row in [(0.5, 0.01, 0, 0), *zip(LENGTH, QC, FS, U2, strict=True)]:
        sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    assert_is_the_sounding(read(saved.getvalue(), "other.xlsx"))


def test_blank_cells_keep_their_places_in_columns_of_fixed_width(read):
    readings = read(
        " Location   :P7\n"
        "  Rec    Depth       Cone   Friction     Pore 2\n"
        "   No        m        MPa        MPa        MPa\n"
        "    1    0.020     0.1025                0.0007\n"
        "    2    0.040     0.1609     0.0030     0.0008\n"
    )
    assert set(readings.sounding) == {"P7"}
    np.testing.assert_allclose(readings[["qc", "fs", "u2"]], [[102.5, np.nan, 0.7], [160.9, 3, 0.8]])


@pytest.mark.parametrize(
    "table",
    [
        "CPT,x,depth,qc (MPa)\nA,5,1,0.5\n,,2,0.6\nB,9,1,0.7\n,,2,0.8",
        "x,depth,qc (MPa)\n5,1,0.5\n5,2,0.6\n9,1,0.7\n9,2,0.8",
        "x,depth,qc (MPa)\n5,1,0.5\nx,depth,qc (kPa)\n5,2,600\n9,1,700\n9,2,800",
        "Chainage: 5\ndepth,qc (MPa)\n1,0.5\n2,0.6\nChainage: 9\ndepth,qc (MPa)\n1,0.7\n2,0.8",
        "x,depth,qc (MPa)\n5,1,0.5\n5,2,0.6\n9,1,0.7\n9,2,0.8\nx,depth,blows\n9,3,12",
        "chainage,ground level,elevation,qc\n5,3,2,0.5\n5,3,1,0.6\n9,4,3,0.7\n9,4,2,0.8",
    ],
)
def test_a_table_may_hold_several_soundings(table, read):
    readings = read(table)
    assert readings.sounding.nunique() == 2
    np.testing.assert_allclose(readings[["x", "depth", "qc"]].T, [[5, 5, 9, 9], [1, 2, 1, 2], [500, 600, 700, 800]])


@pytest.mark.parametrize(
    ("table", "unread"),
    [
        ("Cone,depth,qc (MPa),Local sleeve friction (kPa),u (kPa),u2 (kPa)\n1,1,0.5,20,7,98.1", '"Cone", "u (kPa)"'),
        ("depth,qc (MPa),Friction (%),Dynamic pore pressure (kPa),rate\n1,0.5,4,98.1,20", '"rate"'),
        ("depth,qc (MPa),fs (kPa),u2 (m)\n1,0.5,20,10\nTotal,0.5,20,10", ""),
        ("name,depth,qc (MPa),fs (kPa),u2 (kPa)\nA,1,0.5,20,98.1\nA,2,99.99,20,98.1\nTotal,3,9,9,9", ""),
    ],
)
def test_a_table_reads_the_plainest_columns_and_names_the_others(table, unread, read):
    readings = read("Area ratio: 75%\n" + table)
    np.testing.assert_allclose(readings[["qc", "qt", "fs", "u2"]], [[500, 500 + 98.1 / 4, 20, 98.1]])
    assert readings.attrs["warnings"] == ([f"CPT-1.dat: These columns are not read: {unread}."] if unread else [])


def test_a_code_in_a_table_is_void_only_where_it_is_out_of_line(read):
    readings = read("depth,qc (MPa),u2 (kPa)\n1,2,990\n2,2,999\n3,2,9999\n4,2,-99\n5,2,1010")
    np.testing.assert_allclose(readings.u2, [990, 999, np.nan, np.nan, 1010])


def test_a_void_loses_only_its_own_value_unless_that_is_the_resistance(read):
    readings = read(gef(qc=[0.5, 99.999, 0.6, -9999], fs=[99.999, 0.1, 0.02, 0.1], u2=[0.1, 0.1, 99.999, 0.1]))
    expected = [[1, 500, 525, np.nan], [1.04, 600, 600, 20]]
    np.testing.assert_allclose(readings[["length", "qc", "qt", "fs"]], expected)


def test_readings_in_a_predrilled_hole_are_left_out(read):
    np.testing.assert_allclose(read(gef(header="#MEASUREMENTVAR= 13, 1.04, m, predrilled")).length, [1.04, 1.06])


def test_lengths_may_be_negative(read):
    assert_is_the_sounding(read(gef(length=-LENGTH)))


@pytest.mark.parametrize(
    ("quantities", "values", "cosine"),
    [((8,), "30", np.sqrt(3) / 2), ((9, 10), "45 -45", 1 / np.sqrt(3)), ((21, 22), "0 30", np.sqrt(3) / 2)],
)
def test_depth_follows_the_inclination(quantities, values, cosine, read):
    columns = "".join(f"#COLUMNINFO= {i}, m, , {quantity}\n" for i, quantity in enumerate((1, 2, *quantities), 1))
    readings = read(f"{columns}#EOH=\n" + "".join(f"{length} 1 {values}\n" for length in range(4)))
    np.testing.assert_allclose(readings.depth, cosine * np.arange(4))
    np.testing.assert_allclose(readings.length, np.arange(4))


def test_a_files_own_depth_is_taken_and_its_voids_are_filled(read):
    columns = "".join(f"#COLUMNINFO= {i}, m, , {quantity}\n" for i, quantity in enumerate((1, 2, 11), 1))
    readings = read(f"{columns}#COLUMNVOID= 3, 99\n#EOH=\n10 1 -9.9\n11 1 99\n12 1 -11.7\n")
    np.testing.assert_allclose(readings.depth, [9.9, 10.8, 11.7])


def test_a_record_that_is_cut_short_is_left_out_and_named(read):
    readings = read(gef() + "1.08;0.5")
    assert len(readings) == 4
    assert "Line 22 has the wrong number of values" in readings.attrs["warnings"][0]


def test_a_nordic_x_is_a_northing(read):
    readings = read(sgf("HX=7024073.1,HY=570848.5,HZ=125"))
    assert (readings.x[0], readings.y[0]) == (570848.5, 7024073.1)


def test_a_table_in_the_folder_places_a_sounding_that_has_no_position(read, tmp_path):
    assert read(sgf("HX=0.00,HY=0.00,HZ=0.00")).x.isna().all()
    (tmp_path / "_coords.csv").write_text("ID,UTM32-E,UTM32-N,NN2000-Z\nother,1,2,3\ncpt-1,1000.5,2000.25,-1.5")
    readings = sd.read_site(*tmp_path.iterdir())
    assert "taken from _coords.csv" in readings.attrs["warnings"].pop()
    assert_is_the_sounding(readings)


def test_laboratory_results_keep_remoulded_specimens_apart(read):
    key = "LOCA_ID SAMP_TOP SPEC_REF SPEC_DPTH"
    units = ["", "m", "", "m"]
    readings = read(
        ags(
            ags_group("TRIG", f"{key} TRIG_COND", [*units, ""], ["CPT-1", 2, 1, 2.3, "u"], ["CPT-1", 2, 2, 2.3, "r"]),
            ags_group(
                "TRIT", f"{key} TRIT_CU", [*units, "MPa"], ["CPT-1", 2, 1, 2.3, 0.05], ["CPT-1", 2, 2, 2.3, 0.01]
            ),
            ags_group("IVAN", "LOCA_ID IVAN_DPTH IVAN_IVAN", ["", "m", "kPa"], ["CPT-1", 4, 33], ["CPT-1", 5, ">120"]),
            ags_group("LPEN", f"{key} LPEN_PPEN", [*units, ""], ["CPT-1", 6, 3, "", 70], ["CPT-1", 7]),
        )
    )
    assert list(readings.kind) == ["triaxial", "triaxial", "field vane", "penetrometer"]
    expected = [[2.3, 50, np.nan], [2.3, np.nan, 10], [4, 33, np.nan], [6, 70, np.nan]]
    np.testing.assert_allclose(readings[["depth", "su", "remoulded_su"]], expected)
    malformed, limits = readings.attrs["warnings"]
    assert "wrong number of values" in malformed
    assert "only limits" in limits


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bro('<!DOCTYPE a [<!ENTITY x "xx"><!ENTITY y "&x;&x;">]>').replace("CPT-1", "&y;"), "DOCTYPE"),
        (bro('<!DOCTYPE a [<!ENTITY y SYSTEM "other.txt">]>').replace("CPT-1", "&y;"), "DOCTYPE"),
        (bro()[:-20], "not valid XML"),
        ("<drawing/>", "holds no cone test"),
        (gef().partition("#EOH")[0], "no line #EOH="),
        (gef(qc=None), "is no cone test"),
        (gef(qc=99.999), "no reading of cone resistance"),
        (ags(), "no results in the groups that are read"),
        (ags_cone().replace("MN/m2", "kN"), 'SCPT_RES: its unit, "kN", is not known'),
        ('"**PROJ"\n"*PROJ_ID"\n', "AGS3"),
        (sgf().replace("QC=", "A="), "holds no cone test"),
        ("depth,qc (kN)\n1,2", "its unit is not known"),
        ("depth,qc,fs\n1,0,5,0,01", "row 2: has 5 cells"),
        ("", "no header row"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_file_that_cannot_be_read_gets_one_message(content, message, tmp_path):
    (tmp_path / "site.dat").write_text(content)
    result = invoke("site", tmp_path / "site.dat")
    assert result.exit_code == 2
    assert "site.dat" in result.stderr
    assert message in result.stderr


def test_sizes_are_limited(read, monkeypatch):
    monkeypatch.setattr(_spreadsheet, "_MOST_BYTES", 1 << 20)
    with pytest.raises(sd.InputError, match="at most 1 MB"):
        read(gef() + " " * (1 << 20))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * (2 << 20))
    with pytest.raises(sd.InputError, match="unpacks to over 1 MB"):
        read(packed.getvalue())


@pytest.mark.parametrize("name", TEXTS)
@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, name, data):
    text = TEXTS[name]
    start = data.draw(st.integers(0, len(text)))
    damaged = (
        text[:start] + data.draw(st.text(',;"=#\n-0.', max_size=3)) + text[start + data.draw(st.integers(0, 30)) :]
    )
    path = tmp_path_factory.getbasetemp() / "damaged.dat"
    path.write_text(damaged)
    result = invoke("site", path)
    assert result.exit_code in (0, 2), result.stderr


def test_the_command_lists_and_draws(tmp_path):
    (tmp_path / "a.gef").write_text(gef(name="$a\x1b[2J"))
    (tmp_path / "lab.csv").write_text("BH,depth,su\nB1,2,30\nB1,3,35")
    files = [tmp_path / "a.gef", tmp_path / "lab.csv"]
    cone, borehole = invoke_json("site", *files)["soundings"]
    assert cone.items() >= {"x": 1000.5, "y": 2000.25, "ground": -1.5, "readings": 4, "top": 1, "bottom": 1.06}.items()
    assert borehole.items() >= {"name": "B1", "x": None, "readings": 2, "quantities": ["su"]}.items()
    listing = invoke("site", *files, "--plot", tmp_path / "site.svg").stdout
    assert "1000.50" in listing
    assert "\x1b" not in listing
    assert "sleeve friction" in (tmp_path / "site.svg").read_text()
