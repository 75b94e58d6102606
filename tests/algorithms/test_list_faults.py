"""Datums named in a column, trailing zeros, and workbooks with numbers as text."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsProcessingException

from designmap.tables.numbers import StoredNumber, parse_numbers
from tests.algorithms.test_import_checks import saved
from tests.support import Recorder, cells, run
from tests.workbooks import xlsx, xlsx_rows
from tools import ROOT

FAULTS = ROOT / "tests" / "data" / "faults"


@pytest.fixture
def load(tmp_path):
    def imported(source, log=None, **settings):
        return run("importtable", log, INPUT=saved(source, tmp_path), **settings)["OUTPUT"]

    return imported


def test_a_column_that_names_another_datum_is_named():
    log = Recorder()
    run("importtable", log, INPUT=FAULTS / "datum_column.csv")
    assert '"crs"' in log.said("other-datum") and "Tokyo" in log.said("other-datum")
    log = Recorder()
    run("importtable", log, INPUT=FAULTS / "datum_column.csv", CRS="EPSG:4301")
    assert log.warnings == []


@pytest.mark.parametrize(
    ("name", "cell", "crs", "warns"),
    [
        *(("geodeticDatum", cell, None, True) for cell in ("NAD27", "ED50", "EPSG:4301", "4301")),
        *(("Datum", cell, None, True) for cell in ("Adindan", "Pulkovo 1942", "WGS72")),
        *(("Datum", cell, None, False) for cell in ("2020", "03.05.2020", "Mai 2020", "3-Oct-19")),
        *(("crs", cell, None, False) for cell in ("WGS84", "wgs 1984", "ETRS89", "NAD83", "NA")),
        *(("SRID", cell, None, False) for cell in ("4326", "EPSG:4258", "unknown", "lat/long")),
        ("EPSG", "4267", "EPSG:4326", True),
        ("datum", "Tokyo", "EPSG:4326", True),
        ("datum", "WGS84", "EPSG:4301", True),
        ("EPSG", "4301", "EPSG:4301", False),
        ("datum", "Tokyo", "EPSG:32654", True),
        ("datum", "Tokyo", "EPSG:3095", False),
        ("crs", "UTM 54N", "EPSG:32654", False),
        ("Datum", "2020", "EPSG:32654", False),
    ],
)
def test_other_ways_to_name_a_datum(load, name, cell, crs, warns):
    projected = crs in ("EPSG:32654", "EPSG:3095")
    log = Recorder()
    load(
        f"x,y,{name}\n245801,3921201,{cell}" if projected else f"lon,lat,{name}\n138.2,35.4,{cell}",
        log,
        CRS=crs,
    )
    assert log.codes == ({"other-datum"} if warns else set())


def test_only_the_rows_of_another_datum_are_named(load):
    log = Recorder()
    load("lon,lat,datum\n138.2,35.4,WGS84\n138.3,35.5,Tokyo", log)
    assert 'row 3 ("Tokyo")' in log.said("other-datum")


@pytest.mark.parametrize("name", ["ALT - TOTAL", "Baumhöhe", "pituus", "Výška", "Q7"])
def test_a_trailing_zero_leaves_heights_numbers(load, name):
    text = (FAULTS / "trailing_zero.csv").read_text().replace("ALT - TOTAL", name)
    assert cells(load(text), name) == [11.3, 12.1, 12.1, 13.45, 10.9]


@pytest.mark.parametrize("name", ["parcela", "koeala", "Q7"])
def test_plots_counted_within_clusters_stay_apart(load, name):
    ids = [f"{cluster}.{plot}" for cluster in (1, 2) for plot in range(1, 50)]
    assert cells(load("\n".join([f"{name};dbh", *(f"{plot};20" for plot in ids)])), name) == ids


@pytest.mark.parametrize("decimal", [0, 2])
def test_stored_numbers_show_nothing_of_a_typed_one(decimal):
    layer = run("importtable", INPUT=FAULTS / "text_thousands.xlsx", DECIMAL=decimal)["OUTPUT"]
    assert cells(layer, "biomass") == [980.5, 1250.25, 1750, 1100]


def test_a_typed_number_is_told_from_a_stored_one_that_looks_the_same(load):
    book = xlsx(xlsx_rows(["plot", "mass"], [1, 1.234], [2, "1.234"], [3, 980.5], [4, 700]))
    assert cells(load(book, DECIMAL=2), "mass") == [1.234, 1234, 980.5, 700]
    assert cells(load(book, DECIMAL=1), "mass") == [1.234, 1.234, 980.5, 700]
    with pytest.raises(QgsProcessingException, match=r"row 3 .*DECIMAL"):
        load(book)


@given(st.lists(st.floats(-1e20, 1e20)), st.sampled_from(["", "2,5", "1.750"]))
def test_stored_numbers_keep_their_value_beside_any_text(values, typed):
    parsed = parse_numbers([*(StoredNumber(repr(value)) for value in values), typed], ",")
    np.testing.assert_array_equal(parsed.values[:-1], values)


@pytest.mark.parametrize(
    "cell",
    [
        '<c t="inlineStr"><v>12</v><is><t>12</t></is></c>',
        '<c t="inlineStr"><is><r><t>1</t></r><r><t>2</t></r></is><v>0</v></c>',
        '<c t="s"><v>0</v><is><t>12</t></is></c>',
        "<c><v>7</v><is><t>12</t></is></c>",
        "<c><v>12</v><is/></c>",
        '<c s=""><v>12</v></c>',
        '<c r="" s=" " t=""><v>12</v></c>',
    ],
)
def test_cells_that_other_programs_write(load, cell):
    rows = xlsx_rows(["plot", "dbh"], [1, 20]) + f"<row><c><v>2</v></c>{cell}</row>"
    assert cells(load(xlsx(rows, "<si><t>99</t></si>")), "dbh") == [20, 12]
