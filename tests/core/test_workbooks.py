from pathlib import Path

import pytest

from designmap.core.errors import InputError
from designmap.tables.workbooks.reader import read_sheets
from tests.workbooks import ods, ods_cell, ods_row, xlsx, xlsx_rows, zipped

LISTS = Path(__file__).parents[1] / "data" / "lists"


def rows_of(data):
    sheet = read_sheets(data, "book")[0]
    sheet.check(lambda *_: None)
    return {row.number: row.cells for row in sheet.rows()}


@pytest.mark.parametrize(
    ("stored", "code", "expected"),
    [
        ("20.100000000000001", "General", "20.1"),
        ("33398572.1", "0.00E+00", "33398572.1"),
        ("24.56", "0", "24.56"),
        ("24.5", "0.0 &quot;m&quot;", "24.5"),
        ("24.5", "0.0\\ \\m", "24.5"),
        ("24.5", "[Red]#,##0.0", "24.5"),
        ("7", "000", "007"),
        ("1.1", "0.00", "1.10"),
        ("45415", "dd/mm/yyyy", "2024-05-03"),
        ("45415.75", "[$-407]d. mmm yy h:mm", "2024-05-03 18:00:00"),
        ("1", "yyyy-mm-dd", "1900-01-01"),
        ("0.5", "hh:mm", "12:00:00"),
        ("1.5", "[h]:mm:ss", "36:00:00"),
    ],
)
def test_a_number_keeps_its_digits_and_a_date_its_day(stored, code, expected):
    data = xlsx(f'<row><c s="1"><v>{stored}</v></c></row>', formats=[code])
    assert rows_of(data) == {1: [expected]}


def test_each_kind_of_xlsx_cell():
    text = "<si><r><t>Picea </t></r><r><rPr/><t>abies_x000A_</t></r><rPh><t>ピ</t></rPh></si>"
    cells = (
        '<x:c r="B3" t="s"><x:v>0</x:v></x:c><c t="b"><v>1</v></c><c t="e"><v>#REF!</v></c>'
        '<c><f>A1*2</f><v>4.5</v></c><c t="str"><f>""</f><v/></c>'
        '<c t="d"><v>2024-05-03T00:00:00</v></c>'
    )
    expected = ["", "Picea abies\n", "1", "#REF!", "4.5", "", "2024-05-03"]
    assert rows_of(xlsx(f'<row r="3">{cells}</row>', text)) == {3: expected}


def test_a_merged_cell_counts_in_each_of_its_rows():
    data = xlsx(xlsx_rows([7, 1], [None, 2], [None, 3]), after='<mergeCell ref="A1:A2"/>')
    assert rows_of(data) == {1: ["7", "1"], 2: ["7", "2"], 3: ["", "3"]}


@pytest.mark.parametrize(
    "data",
    [
        xlsx("<row><c/><c><f>1+2</f><v/></c></row>"),
        xlsx("<row><c/><c><f>1+2</f><v>0</v></c></row>", settings='<calcPr fullCalcOnLoad="1"/>'),
        ods(ods_row(ods_cell("a"), '<table:table-cell table:formula="of:=1+2"/>')),
    ],
    ids=["no result", "placeholder", "ods"],
)
def test_formulas_without_results_are_refused(data):
    with pytest.raises(InputError, match=r"results are not stored, in B1.*save it as XLSX"):
        rows_of(data)


def test_each_kind_of_ods_cell():
    def number(shown, value):
        return ods_cell(shown, f'office:value-type="float" office:value="{value}"')

    comment = "<office:annotation><text:p>check</text:p></office:annotation>"
    cells = [
        number("24,6", 24.56),
        number("007", 7),
        number("#DIV/0!", 0),
        '<table:table-cell table:number-columns-repeated="2"/>',
        f"<table:table-cell>{comment}<text:p>2<text:span>4.5</text:span></text:p></table:table-cell>",
        ods_cell("3.5.24", 'office:value-type="date" office:date-value="2024-05-03"'),
    ]
    data = ods(ods_row(repeats=2) + ods_row(*cells, repeats=2) + ods_row(repeats=1_000_000))
    expected = ["24.56", "007", "#DIV/0!", "", "", "24.5", "2024-05-03"]
    assert rows_of(data) == {3: expected, 4: expected}


def test_each_kind_of_xls_cell():
    """The file was written by xlwt, with dates from 1904 and texts that span several records."""
    trees, formulas = read_sheets((LISTS / "cell_kinds.xls").read_bytes(), "book")
    assert [row.cells for row in trees.rows()[1:]] == [
        ["007", "1", "Picea abies", "20.25", "2024-05-01", "0", "é" * 9000],
        ["007", "2", "Modřín", "-3", "2024-05-02", "1", "ř" * 5000],
        ["012", "3", "#REF!", "0.333333333333333", "2024-05-03", "1", "end"],
    ]
    assert (trees.name, trees.hidden, trees.hidden_rows) == ("Bäume", False, {4})
    assert (formulas.hidden, formulas.uncomputed) == (True, [(2, 1)])


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"trees.csv": "x,y"}, "archive.*Unpack"),
        ({"doc.kml": ""}, "KMZ.*Add it as a layer"),
        ({"xl/workbook.bin": "", "xl/_rels/workbook.bin.rels": ""}, "XLSB.*save the list as XLSX"),
        ({"content.xml": "", "META-INF/manifest.xml": "<m:encryption-data/>"}, "password"),
    ],
)
def test_an_intact_archive_is_not_called_damaged(members, message):
    with pytest.raises(InputError, match=message):
        rows_of(zipped(members))
