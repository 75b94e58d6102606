"""Each row of the manual's tables of warnings and refusals is seen in a run of the import."""

import re

import pytest
from qgis.core import QgsProcessingException

from tests.algorithms.test_import_table import workbook
from tests.support import Recorder, run
from tests.workbooks import xlsx, xlsx_rows, zipped
from tools import ROOT

UTM = {"CRS": "EPSG:32632"}
STAND = "x,y\n650001,5005001\n650009,5005002\n650003,5005008\n"
TALLY = [["plot", "dbh"], [1, 20], [2, 30]]
POINTS = [["x", "y"], [650001, 5005001], [650009, 5005002]]
OVERLAPPING = "plot,x,y\nA,-5,-5\nA,5,5\nA,4,-4\nB,-4,4\nB,5,4\nB,-4,-5"
AT_CENTRE = "x,y,azimuth,distance\n650001,5005001,10,2\n650001,5005001,80,3"

# The code, the file, the settings, and something that the warning names.
WARNINGS = [
    ("encoding-guessed", "plot,Höhe\n1,20".encode("cp1252"), {}, "Höhe"),
    ("other-sheets", {"Points": POINTS, "Tally": TALLY}, UTM, '"Tally"'),
    (
        "hidden-rows",
        xlsx(xlsx_rows(*TALLY).replace("<row><c><v>2", '<row hidden="1"><c><v>2')),
        {},
        "3",
    ),
    ("no-header", "1,20\n2,30", {}, "HEADER_ROW"),
    ("data-above-header", "1,20\nplot,dbh\n2,30", {"HEADER_ROW": 2}, ": 1."),
    ("short-rows", "plot,dbh,h\n1,20,18\n1,21", {}, ": 3."),
    ("side-notes", "plot,dbh,\n1,20,\n,,wet\n2,30,", {}, ": 3."),
    ("total-rows", "plot,dbh\n1,20\n2,30\nTotal,50", {}, "row 4"),
    ("error-values", "plot,dbh\n1,20\n2,#DIV/0!", {}, "row 3"),
    ("stray-text", "plot,dbh\n1,20\n2,30 cm", {}, "row 3"),
    ("stray-text", "plot,dbh\n1,20\n2,12. Mai", {}, "row 3"),
    ("plot-written-once", "plot,dbh\n1,20\n,21\n,22", {}, '"plot"'),
    ("coordinates-not-found", "plot,dbh\n1,20", UTM, "X_FIELD"),
    ("coordinates-not-found", STAND.replace("x,y", "a,b"), {}, '"a", "b"'),
    ("coordinates-not-found", "dbh,x,y\n20,,", {}, '"x"'),
    ("geometry-as-text", "id,shape\n1,POINT (1 2)", {}, '"shape"'),
    ("no-crs", STAND, {}, "CRS"),
    ("outside-crs", "x,y\n12,15\n18,11", UTM, "EPSG:32632"),
    ("other-datum", "lon,lat,crs\n138.2,35.4,Tokyo", {}, '"crs"'),
    ("wrong-zone", "x,y,utmZone\n650001,5005001,33N", UTM, '"utmZone"'),
    ("wrong-zone", "x,y,EPSG\n650001,5005001,32633", UTM, "32633"),
    ("wrong-zone", "x,y,utmZone\n650001,5005001,32N\n650009,5005002,33N", UTM, "row 3"),
    ("coordinates-jump", STAND + "268360,5005280", UTM, "row 5"),
    ("coordinates-jump", "x,y\n650001,101\n650009,102\n650003,9999908", UTM, "row 4"),
    ("rounded-coordinates", STAND + "6.5E+05,5005004", UTM, "row 5"),
    ("positions-in-plots", OVERLAPPING, {}, "placetrees"),
    ("positions-in-plots", AT_CENTRE, UTM, '"azimuth"'),
    ("unreadable-coordinates", STAND + "65OOO4,5005004", UTM, "row 5"),
    ("no-position-code", STAND + "0,0", UTM, "row 5"),
    ("rows-without-position", STAND + "NA,NA", UTM, "row 5"),
]

_UNCOMPUTED = xlsx(xlsx_rows(*TALLY) + "<row><c><f>1+1</f></c></row>")
_LOCKED = zipped({"content.xml": "", "META-INF/manifest.xml": "<m:encryption-data/>"})
_XLSB = zipped({"xl/workbook.bin": "", "xl/_rels/workbook.bin.rels": ""})
_EXCEL_97 = (ROOT / "tests" / "data" / "lists" / "cell_kinds.xls").read_bytes()
_EXCEL_95 = _EXCEL_97.replace(b"\x09\x08\x10\0\0\x06", b"\x09\x08\x10\0\0\x05")  # the version alone
_WIDE = "\n".join(",".join(f"{first}{k}" for k in range(2000)) for first in "c1")

# The start of the manual's row, the file, the settings, and something that the error names.
REFUSALS = [
    ("More than one pair", "x,y,lon,lat\n1,2,10.9,45.2", {}, "X_FIELD"),
    ("The coordinates fit", "x,y\n5005001,650001", UTM, "swapped"),
    ("Degrees without", "lon,lat\n10.9,45.2", UTM, "degrees"),
    ("Degrees without", "x,y\n10.9094,45.1825\n10.9097,45.1826", {}, "degrees"),
    ("Degrees without", STAND, {"CRS": "EPSG:4326"}, "cannot be in EPSG:4326"),
    ("A column names", "x,y,zone\n731000,5005000,32N\n268360,5005280,33N", UTM, '"zone"'),
    ("`1,234`", "plot;v\n1;1,234", {}, "DECIMAL"),
    ("Several sheets", {"North": TALLY, "South": TALLY}, {}, "SHEET"),
    ("The text is", "x,y,Порода\n1,2,Сосна".encode("cp1251"), {}, "ENCODING"),
    ("A row has more", "plot,dbh\n1,20\n2,30,5", {}, "Row 3.*SEPARATOR"),
    ("The header comes", "plot,dbh,h\n1,20,18\nplot,h,dbh\n2,18,30", {}, "Row 3"),
    ("Formulas without", _UNCOMPUTED, {}, "A4"),
    ("Formulas without", _LOCKED, {}, "password"),
    ("Formulas without", _EXCEL_95, {}, "before Excel 97"),
    ("Formulas without", _XLSB, {}, "XLSB"),
    ("Formulas without", "<html><table><tr><td>1", {}, "HTML"),
    ("Over 1,990", _WIDE, {}, "2,000 columns"),
    ("Over 1,990", xlsx(" " * 17_000_000), {}, "unpacks"),
]


def saved(source, folder):
    if isinstance(source, dict):
        return workbook(folder / "list.xlsx", **source)
    (folder / "list.csv").write_bytes(source.encode() if isinstance(source, str) else source)
    return folder / "list.csv"


def first_cells(heading):
    page = (ROOT / "docs" / "importing.md").read_text(encoding="utf-8")
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^\| (.*?) \|", section, re.MULTILINE)[1:]


@pytest.mark.parametrize("case", WARNINGS, ids=lambda case: case[0])
def test_a_warning_is_given(tmp_path, case):
    code, source, settings, named = case
    log = Recorder()
    run("importtable", log, INPUT=saved(source, tmp_path), **settings)
    assert named in log.said(code)
    assert all(warning.endswith("]") for warning in log.warnings)


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[0])
def test_the_import_stops(tmp_path, case):
    _, source, settings, named = case
    with pytest.raises(QgsProcessingException, match=named):
        run("importtable", INPUT=saved(source, tmp_path), **settings)


def test_each_row_of_the_manual_has_a_case():
    assert set(first_cells("Warnings")) == {f"`{case[0]}`" for case in WARNINGS}
    starts = tuple(case[0] for case in REFUSALS)
    rows = first_cells("When the import stops")
    assert len(rows) == len(set(starts)) and all(row.startswith(starts) for row in rows)
