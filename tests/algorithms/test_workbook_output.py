"""Pages as XLSX, read back with GDAL and with the plugin's own reader."""

import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback

from designmap.algorithms.shared import parameters as p
from designmap.algorithms.shared.base import Algorithm, Group
from designmap.algorithms.shared.reporting import write_workbook
from designmap.report.page import Page
from designmap.report.table import Column
from designmap.report.workbook import package, write_xlsx
from designmap.tables.workbooks.reader import read_sheets


def table_page(title, *columns, total=False):
    page = Page(title, "")
    page.columns(columns, total=total)
    return page


def read_back(path):
    """Each sheet's rows, headings included."""
    file = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    sheets = {}
    for layer in map(file.GetLayer, range(file.GetLayerCount())):
        rows = [list(feature.items().values()) for feature in layer]
        names = [field.name for field in layer.schema]
        sheets[layer.GetName()] = rows if names[0] == "Field1" else [names, *rows]
    return sheets


def element(path, part="worksheets/sheet1"):
    with zipfile.ZipFile(path) as archive:
        return ElementTree.fromstring(archive.read(f"xl/{part}.xml"))


def look(path, cell):
    """A cell's number format, and whether it is bold."""
    styles = element(path, "styles")
    style = styles.find("{*}cellXfs")[int(element(path).find(f".//*[@r='{cell}']").get("s"))]
    forms = {each.get("numFmtId"): each.get("formatCode") for each in styles.findall("*/{*}numFmt")}
    font = styles.find("{*}fonts")[int(style.get("fontId"))]
    return {"49": "@", **forms}[style.get("numFmtId")], font.find("{*}b") is not None


def test_numbers_come_back_whole_under_headings_that_stay_in_view(tmp_path):
    path = tmp_path / "list.xlsx"
    values = np.append(np.random.default_rng(1).gamma(2, 9, 4500), [np.nan, 1234567.5])
    names = [f"s{row}" for row in range(len(values))]
    columns = Column("", "Stand", names), Column("", "Volume", values, "m³/ha")
    write_xlsx(path, [table_page("Stands", *columns, total=True)])
    head, *rows = read_back(path)["Stands"]
    assert head == ["Stand", "Volume (m³/ha)"]
    assert rows == [[name, None if np.isnan(v) else v] for name, v in zip(names, values)]
    sheet = element(path)
    assert sheet.find(".//{*}pane").get("ySplit") == "1"
    assert sheet.find("{*}autoFilter").get("ref") == "A1:B4502"
    assert float(sheet.find("{*}cols")[1].get("width")) > len("1,234,567.5")
    assert (look(path, "B2"), look(path, "B4503")) == (("#,##0.0", False), ("#,##0.0", True))


def test_text_stays_text(tmp_path):
    path = tmp_path / "list.xlsx"
    texts = ["=1+1", "12-3", "007", "+49", "@x", "<b>&amp;\"'", "1e5", "松 🌲", "two\nlines"]
    ids = [2**60 + 1] * len(texts)
    write_xlsx(path, [table_page("A", Column("", "=A1", texts), Column("", "Id", ids))])
    assert read_back(path)["A"] == [["=A1", "Id"], *([text, str(2**60 + 1)] for text in texts)]
    assert element(path).find(".//{*}f") is None
    assert look(path, "A3")[0] == "@"


def test_control_characters_and_endless_text_leave_the_file_sound(tmp_path):
    path = tmp_path / "list.xlsx"
    texts = np.array(["a\x07b", "_x0041_", "\udc80", "\ufffe", "🌲" * 20_000], dtype=object)
    page = table_page("A", Column("", "Note", texts))
    page.job = "Smith & Sons\x00" * 40
    write_xlsx(path, [page])
    found = [cell.text for cell in element(path).findall(".//{*}t")]
    assert found[1:5] == ["a_x0007_b", "_x005F_x0041_", "_xDC80_", "_xFFFE_"]
    assert found[5] == "🌲" * 16_383 + "…"
    assert len(element(path).find(".//{*}oddHeader").text) <= 255


def test_an_empty_column_of_text_takes_what_is_typed_as_text(tmp_path):
    path = tmp_path / "book.xlsx"
    write_xlsx(path, [table_page("A", Column("", "Plot", [1, 2]), Column("", "Tree", ["", ""]))])
    assert look(path, "B2")[0] == "@"
    below = int(element(path).find("{*}cols")[1].get("style"))
    assert element(path, "styles").find("{*}cellXfs")[below].get("numFmtId") == "49"


def test_sheets_get_names_that_excel_takes(tmp_path):
    titles = ["a/b: [c]?", "'Oak's'", "x" * 40, "X" * 41, "History", "", "R&D"]
    write_xlsx(tmp_path / "a.xlsx", [table_page(t, Column("", "n", [1, 2])) for t in titles])
    expected = ["a b c", "Oak's", "x" * 30 + "…", "X" * 26 + "… (2)", "History (2)", "_", "R&D"]
    assert list(read_back(tmp_path / "a.xlsx")) == expected


def test_a_table_that_is_too_long_goes_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(package, "_MOST_ROWS", 4)
    write_xlsx(tmp_path / "a.xlsx", [table_page("Stock", Column("", "n", range(9)), total=True)])
    assert read_back(tmp_path / "a.xlsx") == {
        "Stock": [["n"], [0], [1], [2], [3]],
        "Stock (2)": [["n"], [4], [5], [6], [7]],
        "Stock (3)": [["n"], [8]],
    }


class Notes(Algorithm):
    ID = "notes"
    GROUP = Group.ESTIMATE

    def declare(self):
        return [p.title(), p.workbook("WORKBOOK", "Workbook", "Help")]

    def execute(self, run):
        run.log.flag("code", "Mind the gap.")
        notes = Page("Notes", "The lead.")
        notes.details([("Area", 12.5)])
        write_workbook(run, "WORKBOOK", [table_page("A", Column("", "n", [1, 2])), notes], notes)


def write_notes(path):
    parameters = {"TITLE": "=Oak wood", "WORKBOOK": str(path)}
    return (
        Notes()
        .create()
        .processAlgorithm(parameters, QgsProcessingContext(), QgsProcessingFeedback())
    )


def test_the_notes_have_the_title_the_warnings_and_the_settings(tmp_path):
    path = tmp_path / "list.v2.xlsx"
    assert write_notes(tmp_path / "list.v2") == {"WORKBOOK": str(path)}
    assert len(read_sheets(path.read_bytes(), path.name)) == 2
    sheet = element(path, "worksheets/sheet2")
    texts = [cell.text for cell in sheet.findall(".//{*}t")]
    assert texts[:5] == ["=Oak wood", "The lead.", "Area", "Warnings", "Mind the gap."]
    assert "TITLE" in texts and sheet.find(".//{*}v").text == "12.5"


def test_an_earlier_workbook_is_replaced_unless_somebody_has_saved_it_since(tmp_path):
    path = tmp_path / "list.xlsx"
    write_notes(path)
    write_notes(path)
    edited = tmp_path / "edited.xlsx"
    gdal.VectorTranslate(str(edited), str(path))
    before = edited.read_bytes()
    with pytest.raises(QgsProcessingException, match="Notes"):
        write_notes(edited)
    assert edited.read_bytes() == before
