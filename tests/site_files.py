"""Small site files of every format, and sites of known statistics."""

import numpy as np

LENGTH = np.array([1.0, 1.02, 1.04, 1.06])
QC = np.array([0.5, 0.52, 0.61, 0.48])  # MPa
FS = np.array([0.02, 0.021, 0.025, 0.019])
U2 = np.array([0.1, 0.11, 0.12, 0.13])


def gef(length=LENGTH, qc=QC, fs=FS, u2=U2, name="CPT-1", at=(1000.5, 2000.25), ground=-1.5, header=""):
    columns = {1: ("m", length), 2: ("MPa", qc), 3: ("MPa", fs), 6: ("MPa", u2)}
    columns = {quantity: column for quantity, column in columns.items() if column[1] is not None}
    lines = ["#GEFID= 1, 1, 0", f"#TESTID= {name}", f"#XYID= 28992, {at[0]}, {at[1]}", f"#ZID= 31000, {ground}"]
    for number, (quantity, (unit, _)) in enumerate(columns.items(), 1):
        lines += [f"#COLUMNINFO= {number}, {unit}, a name, {quantity}", f"#COLUMNVOID= {number}, 99.999"]
    lines += ["#COLUMNSEPARATOR= ;", "#RECORDSEPARATOR= !", "#MEASUREMENTVAR= 3, 0.75, -, quotiënt", header, "#EOH="]
    records = np.broadcast_arrays(*(values for _, values in columns.values()))
    lines += [";".join(f"{value:.6f}" for value in record) + ";!" for record in zip(*records, strict=True)]
    return "\n".join(lines) + "\n"


def bro(doctype=""):
    records = np.full((len(LENGTH), 25), -999999.0)
    records[:, [0, 3, 18, 22]] = np.column_stack([LENGTH, QC, FS, U2])
    values = ";".join(",".join(f"{value:g}" for value in record) for record in records[::-1])
    return f"""<?xml version="1.0" encoding="UTF-8"?>{doctype}
<answer xmlns="urn:a" xmlns:c="urn:c"><CPT_O><c:broId>CPT-1</c:broId>
<standardizedLocation><c:location srsName="EPSG::4258"><c:pos>52.0 5.0</c:pos></c:location></standardizedLocation>
<deliveredLocation><c:location srsName="EPSG::28992"><c:pos>1000.5 2000.25</c:pos></c:location></deliveredLocation>
<deliveredVerticalPosition><c:offset uom="m">-1.5</c:offset></deliveredVerticalPosition>
<conePenetrometerSurvey><c:coneSurfaceQuotient>0.75</c:coneSurfaceQuotient>
<c:disResult><c:values>1,2,3,4,5;</c:values></c:disResult>
<c:cptResult><c:values>{values};</c:values></c:cptResult></conePenetrometerSurvey></CPT_O></answer>"""


def ags_group(name, headings, units, *rows):
    lines = [["GROUP", name], ["HEADING", *headings.split()], ["UNIT", *units], *(["DATA", *row] for row in rows)]
    return "".join(",".join(f'"{field}"' for field in line) + "\r\n" for line in lines) + "\r\n"


def ags(*groups, at=(1000.5, 2000.25), ground=-1.5):
    """Its table of abbreviations is malformed, and a latitude has a bare quotation mark."""
    abbreviations = ags_group("ABBR", "ABBR_HDNG ABBR_CODE", ["", ""], ["one", "two", "three"], ['"\r\nbroken'])
    headings = "LOCA_ID LOCA_LAT LOCA_NATE LOCA_NATN LOCA_GL"
    locations = ags_group("LOCA", headings, ["", "", "m", "m", "m"], ["CPT-1", "51°46'47.4\"", *at, ground])
    return abbreviations + locations + "".join(groups)


def ags_cone():
    general = ags_group("SCPG", "LOCA_ID SCPG_TESN SCPG_CAR", ["", "", ""], ["CPT-1", 1, 0.75])
    rows = [["CPT-1", 1, *values] for values in zip(LENGTH, QC, 1000 * FS, 1000 * U2, strict=True)]
    headings = "LOCA_ID SCPG_TESN SCPT_DPTH SCPT_RES SCPT_FRES SCPT_PWP2"
    return ags(general, ags_group("SCPT", headings, ["", "", "m", "MN/m2", "kN/m2", "kPa"], *rows))


def sgf(position="HX=1000.5,HY=2000.25,HZ=-1.5"):
    rows = zip(LENGTH, QC, 1000 * FS, 1000 * U2, strict=True)
    lines = [f"D={length},QC={qc},FS={fs},U={u2},B=20,%2936907687 " for length, qc, fs, u2 in rows]
    lines[-1] += ",F=15,K=90,T=Stopped, at depth"
    return "\n".join(["$", f"HA=1,HK=1,HM=07,HO=1.00,HR=0°0'0\"E,{position},MA=0.75", "#", *lines, "#$", "15:End"])


def cone_table(separator=","):
    lines = [["Name:", "CPT-1"], ["Easting (m)", 1000.5], ["Northing (m)", 2000.25], ["Ground level (m)", -1.5]]
    lines += [["Cone area ratio", 0.75], [], ["Depth", "Cone resistance", "fs", "u2"], ["m", "MPa", "kPa", "MPa"]]
    lines += zip(LENGTH, QC, 1000 * FS, U2, strict=True)
    return "\n".join(separator.join(map(str, line)) for line in lines)


def exponential_field(rng, x, y, scales):
    """Standard normals ``(x, y)``."""
    across, down = (
        np.linalg.cholesky(np.exp(-2 * np.abs(np.subtract.outer(at, at)) / scale))
        for at, scale in zip((x, y), scales, strict=True)
    )
    return across @ rng.standard_normal((len(x), len(y))) @ down.T


def lognormal(mean, cov, z):
    variance = np.log1p(cov**2)
    return mean * np.exp(np.sqrt(variance) * z - variance / 2)


def uncertain(mean, cov, distribution="lognormal", **keys):
    return {"distribution": distribution, "mean": mean, "cov": cov, **keys}
