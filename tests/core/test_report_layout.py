"""Tables, units and scale bars of the reports."""

import math
import re

import numpy as np
import pytest

from designmap.core.data.region import Region
from designmap.core.data.variables import Variable, with_unit
from designmap.report import palettes
from designmap.report.figures import as_png, drawn, point_map, polygon_map
from designmap.report.html import as_html, column_texts
from designmap.report.page import Page
from designmap.report.table import Column, pick
from designmap.tables.quantities import named_variable


@pytest.mark.parametrize(
    ("cells", "texts"),
    [
        ([9.876, 23.41, 104.0], ["9.9", "23.4", "104.0"]),
        ([12345.6, 987.2, math.nan], ["12,346", "987", "–"]),
        ([3, 1200, math.nan], ["3", "1,200", "–"]),
        ([-0.00001, 0.0, 25.0, 31.0], ["0.00", "0.00", "25.00", "31.00"]),
        ([1e-12, 3e-12], ["1.00e-12", "3.00e-12"]),
        (["none", 0.5], ["none", "0.500"]),
        ([], []),
    ],
)
def test_a_column_is_rounded_alike(cells, texts):
    assert column_texts(Column.of_cells("", cells)) == texts


def test_any_column_has_one_number_of_decimals_and_keeps_its_middle_value():
    rng = np.random.default_rng(1)
    for _ in range(200):
        values = np.sort(10 ** rng.normal(rng.uniform(-3, 8), rng.uniform(0, 2), 9))
        texts = column_texts(Column("v", "V", values))
        assert len({len(text.partition(".")[2]) for text in texts}) == 1
        assert float(texts[4].replace(",", "")) == pytest.approx(values[4], rel=0.05)


def test_a_page_holds_its_numbers_whole_and_only_the_writer_rounds_them():
    columns = [
        Column("stand", "Stand", ["=7", "(all)"]),
        Column("n", "Plots", np.ma.masked_equal([0, 1200], 0)),
        Column("mean", "Mean", [1 / 3, math.nan], "m³/ha", decimals=4),
    ]
    page = Page("Title", "Lead")
    page.heading("Stands")
    page.columns(pick(columns, "stand", "mean", "n"), total=True)
    heading, (table,), _ = page.sections[-1]
    assert (heading, table.keys, table.total) == ("Stands", 1, True)
    assert [c.cells() for c in table.columns] == [["=7", "(all)"], [1 / 3, None], [None, 1200]]
    cells = re.findall(r"<t[hd]\b[^>]*>([^<]*)", as_html(page))
    assert cells == ["Stand", "Mean (m³/ha)", "Plots", "=7", "0.3333", "–", "(all)", "–", "1,200"]


def test_a_wide_table_is_split_and_each_part_names_its_rows():
    page = Page("Title", "Lead")
    headers = ["Stand", "Species", *(f"v{i}" for i in range(20))]
    page.table(headers, [["<7>", "Fir", *range(1_000_000, 1_000_020)]], keys=2)
    parts = re.findall("<table.*?</table>", as_html(page))
    assert len(parts) > 2
    assert all("<thead>" in part and "<td>&lt;7&gt;</td><td>Fir</td>" in part for part in parts)
    assert re.findall(r">(v\d+)<", "".join(parts)) == headers[2:]


@pytest.mark.parametrize(
    ("caption", "unit"),
    [
        ("Top height (m)", "m"),
        ("Error of top height (RMSE, ft)", "ft"),
        ("Basal area (m²/ha)", "m²/ha"),
        ("DBH [in]", "in"),
        ("height_m", "m"),
        ("Volume_m3_ha", "m³/ha"),
        ("height (2024)", ""),
        ("height (top)", ""),
        ("trees_in", ""),
        ("cm", ""),
        ("diam", ""),
    ],
)
def test_a_unit_is_named_only_where_the_caption_gives_it(caption, unit):
    assert named_variable(caption).unit == unit


def test_units_join_labels_and_totals():
    assert with_unit("Error (RMSE)", "m") == "Error (RMSE, m)"
    assert with_unit("Mean", "") == "Mean"
    assert [Variable("v", unit=unit).total_unit("ha") for unit in ("m³/ha", "m³/ac", "m")] == [
        "m³",
        "",
        "",
    ]


@pytest.mark.parametrize(
    ("side", "unit", "label", "length"),
    [(700, "m", "200 m", 200), (9000, "m", "2 km", 2000), (4000, "ft", "1,000 ft", 1000)],
)
@pytest.mark.parametrize("stands", [False, True])
def test_a_scale_bar_is_as_long_as_it_says(side, unit, label, length, stands):
    corners = 5e5 + side * np.array([(0, 0), (1, 0), (1, 1), (0, 1.0)])

    def draw(figure):
        if stands:
            regions = [Region([[corners]])]
            polygon_map(figure.subplots(), regions, np.full(1, np.nan), palettes.VALUES, "h")
        else:
            point_map(figure.subplots(), corners, np.arange(4.0), palettes.VALUES, "h")

    figure = drawn(draw, (3, 3))
    as_png(figure, unit)
    axes = figure.axes[0]
    bar = axes.lines[-1]
    ends = (bar.get_transform() - axes.transData).transform(bar.get_xydata())
    assert ends[1, 0] - ends[0, 0] == pytest.approx(length)
    assert axes.texts[-1].get_text().strip() == label


def test_a_heading_shares_a_box_with_what_it_opens_and_nothing_is_lost():
    page = Page("Title", "Lead")
    for name, rows in (("short", 2), ("none", 0), ("long", 300), ("last", 0)):
        page.heading(name)
        page.paragraph(f"About {name}.")
        if rows:
            page.table([name], [[row] for row in range(rows)])
    boxes = re.findall(r'<div class="\w+">(.*?)</div>', as_html(page))
    assert [re.findall(r"<(h2|p|table)\b", box) for box in boxes] == [
        ["h2", "p", "table"],
        *[["h2", "p"]] * 3,
    ]
    assert as_html(page).count("<tr>") == 304
