"""Seeded mutations of the test lists, and files made to exhaust time or memory."""

import io
import re
import time
import zipfile
from itertools import product
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingFeedback,
)

from designmap.core.errors import DesignMapError
from designmap.core.progress import silent
from designmap.gis.log import Log
from designmap.gis.read.imported_list import import_list
from designmap.gis.read.list_file import ListFile
from tests.workbooks import ods, ods_cell, ods_row, xlsx, xlsx_rows, zipped

DATA = Path(__file__).parent / "data"
CELLS = [
    *(b"", b"NA", b"#DIV/0!", b"1e999", b"-1e308", b"9" * 400, b"1,234", b"1.10", b"007", b"0"),
    *(b"-1", b"1048576", b"4294967296", b"XFD1048576", b"nan", b"inf", b"Total", b"33N", b"zone"),
    *(b"x", b"Y", b"lon", b"lat", b"plot", b"dx", b"azimuth", b"distance", b"epsg", b"file_row"),
    *("45°61'", "²", "١٢", "\ufeff", "\u202f", "İ"),
    *(b'"', b"\n", b"\r", b"\0", b";", b",", b"\t", b" ", b"sep=", b"\xff\xfe", b"\xe1"),
]
CELLS = [cell.encode() if isinstance(cell, str) else cell for cell in CELLS]
ENCODINGS = ("utf-8", "utf-16", "cp850", "utf-7", "unicode_escape", "rot13", "no\0ne")
TOKEN = re.compile(rb'[^,;\t\r\n<>"= ]+')


def originals():
    """The bytes of each test list, by its kind."""
    paths = [*(DATA / "lists").iterdir(), *(DATA / "field_files").iterdir()]
    kinds = {"text": [], "xlsx": [], "xls": [], "ods": []}
    for path in sorted(paths):
        kinds.get(path.suffix[1:], kinds["text"]).append(path.read_bytes())
    number = 'office:value-type="float" office:value="650012.5" table:number-columns-repeated="2"'
    merged = ods_cell('a<text:s text:c="2"/>b', 'table:number-rows-spanned="2"')
    header = ods_row(*map(ods_cell, ("x", "y", "note")))
    kinds["ods"].append(ods(header + ods_row(ods_cell("650012,5", number), merged, repeats=4)))
    rows = xlsx_rows(["plot", "dbh"], [1, 20.5])
    rows += '<row r="5" hidden="1"><c r="A5" t="s"><v>0</v></c><c s="1"><f/><v>7</v></c></row>'
    after = '<mergeCell ref="A2:A3"/>'
    kinds["xlsx"].append(xlsx(rows, "<si><t>P 2</t></si>", ["000"], after=after))
    return kinds


def mutated(data, rng):
    """A few changes; in a zip file mostly to a member, since the checksums stop the others."""
    if data.startswith(b"PK") and rng.random() < 0.85:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        names = [name for name in members if "theme" not in name and "docProps" not in name]
        sizes = np.array([len(members[name]) for name in names])
        name = rng.choice(names, p=sizes / sizes.sum())
        members[name] = _edited(members[name], rng, values_only=rng.random() < 0.8)
        return zipped(members)
    if data.startswith((b"PK", b"\xd0\xcf")) and rng.random() < 0.9:
        changed = bytearray(data)
        ends = np.r_[: min(2500, len(data)), max(0, len(data) - 2000) : len(data)]
        for place in rng.choice(ends if rng.random() < 0.5 else len(data), rng.integers(1, 8)):
            changed[place] = rng.choice([0, 1, 255, rng.integers(256)])
        return bytes(changed)
    return _edited(data, rng, values_only=False)


def _edited(data, rng, values_only):
    for _ in range(rng.integers(1, 5)):
        start, end = sorted(rng.integers(len(data) + 1, size=2))
        cell = CELLS[rng.integers(len(CELLS))]
        pattern = re.compile(rb'(?<=")[\w.:]+(?=")|(?<=>)[^<]+') if values_only else TOKEN
        tokens = list(pattern.finditer(data))
        change = 0 if values_only else rng.integers(9)
        if change < 4 and tokens:
            token = tokens[int(len(tokens) * rng.random() ** (1 + change))]  # often in the header
            data = data[: token.start()] + cell + data[token.end() :]
        elif change == 4 and tokens:
            data = data.replace(tokens[rng.integers(len(tokens))][0], cell)
        elif change == 5:
            data = data[:start] + cell * int(rng.choice([1, 3, 300])) + data[start:]
        elif change == 6:
            data = data[:start] + data[end:]
        elif change == 7:
            data = data[:end] + data[start:]
        else:
            data = data[:end]
    return data


def exhausting(scale=1):
    """Files that are small but claim much; `scale` enlarges those that take work to refuse."""
    header = xlsx_rows(["plot", "dbh"], [1, 20.5])
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    doctype = f'<!DOCTYPE w [<!ENTITY e0 "1">{entities}]>'
    letters = enumerate(map("".join, product("ABCDEFGHIJ", repeat=3)), 3)
    diagonal = "".join(f'<row><c r="{name}{row}"><v>1</v></c></row>' for row, name in letters)
    wide = ods_cell("1", 'table:number-columns-repeated="16384"')
    shared = '<row><c t="s"><v>0</v></c></row>' * 5000
    count = 2000 * scale
    return {
        "zip bomb": xlsx(header + " " * 20_000_000 * scale),
        "entity expansion": xlsx("<row><c><v>&e9;</v></c></row>", prolog=doctype),
        "last cell of a sheet": xlsx(header + '<row><c r="XFD1048576"><v>1</v></c></row>'),
        "cells on a diagonal": xlsx(header + diagonal),
        "whole sheet merged": xlsx(header, after='<mergeCell ref="A2:XFD1048576"/>' * count),
        "one long text in every row": xlsx(shared, f"<si><t>{'a' * 1_000_000}</t></si>"),
        "deep nesting": xlsx(header + "<a>" * 10 * count + "</a>" * 10 * count),
        "repeated cells": ods(ods_row(wide, repeats=1_048_576)),
        "repeated blanks": ods(ods_row(ods_cell('a<text:s text:c="2000000000"/>'))),
        "wide header": ",".join(f"x{n},y{n}" for n in range(count)).encode() + b"\n1,2" * count,
        "equal names": b",".join([b"x", b"y"] * 900) + b"\n" + b",".join([b"1"] * 1800),
        "long number": b"x,y\n1," + b"1" * 100_000 + b"!\n2,3",
        "long angle": b"lon,lat\n1,1" + b" 1" * 50_000 + b"!\n2,3",
        "long name": b"x" * 100_000 + b",y\n1,2",
        "quotes": b"a,b\n" + b'",\n' * 10 * count,
        "blank lines": b" \n" * 50 * count + b"a,b\n1,2",
        "totals": b"a,b,c\n" + b"Total,1,2\n" * 10 * count,
    }


def outcome(data, path, rng=None):
    """The word "table" or "refusal", and the processor seconds. Any other exception passes on."""
    path.write_bytes(data)
    settings = {}
    crs = ""
    if rng is not None:
        crs = rng.choice(["", "EPSG:32632", "EPSG:32632", "EPSG:4326"])
        choices = {
            "x": ("x", "field_2", "lon"),
            "sheet": ("1", "2", "9"),
            "encoding": ENCODINGS,
            "separator": tuple(",;\t| "),
            "decimal": tuple(".,"),
            "header_number": (1, 2, 50),
        }
        for name, values in choices.items():
            if rng.random() < 0.06:
                settings[name] = values[rng.integers(len(values))]
    arguments = (QgsCoordinateReferenceSystem(str(crs)), QgsCoordinateTransformContext())
    start = time.process_time()
    try:
        found = import_list(
            ListFile(path, **settings), *arguments, Log(QgsProcessingFeedback()), silent
        )
    except DesignMapError as error:
        assert error.cause and error.remedy
        return "refusal", time.process_time() - start
    assert {len(values) for values in found.columns.values()} == {found.kept.sum()}
    assert found.xy is None or np.isfinite(found.xy).all()
    return "table", time.process_time() - start
