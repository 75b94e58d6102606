"""Import tree or plot list."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
)

from ..core.arrays import Flags
from ..core.errors import InputError
from ..core.language import tr
from ..gis.crs.lists import check_axes, settle_crs
from ..gis.read.list_file import ListFile
from ..gis.write.columns import Column
from ..gis.write.table import write_table
from ..tables.axes import choose_axes
from ..tables.delimited import SEPARATORS
from ..tables.layout import Table, drop_units
from ..tables.positions import read_positions
from ..tables.values import ValueReader
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.run import Run

_DECIMAL_MARKS = ("", ".", ",")


class ImportTable(Algorithm):
    ID = "importtable"
    GROUP = Group.DATA

    def displayName(self) -> str:
        return tr("Import tree or plot list")

    def explain(self) -> Help:
        return Help(
            tr(
                "Turns a tree or plot list into a point layer. It reads the file as it was "
                "saved: with semicolons or tabs, decimal commas, a title above the column names, "
                'and words such as NA for "not measured".'
            ),
            tr(
                "A CSV, TXT, TSV, XLSX or ODS file with a column for each of the two "
                "coordinates, and the CRS that they are in. The columns are found by their usual "
                "names in English, German, French, Italian, Spanish and Portuguese.\n\n"
                "Where a file can be read in two ways, the import stops and names the setting "
                "that decides."
            ),
            tr(
                "Each row with coordinates becomes a point. Columns of numbers become number "
                "fields, empty where the value is missing. A column with an entry such as "
                '"21.5 m" stays text, and the log names the row.\n\n'
                "Rows without coordinates are counted in the log, and can be saved as a table."
            ),
        )

    def declare(self) -> list[Any]:
        patterns = "*.csv *.txt *.tsv *.xlsx *.ods *.xls *.CSV *.TXT"
        kinds = f"{tr('Lists')} ({patterns});;{tr('All files')} (*.*)"
        found = tr("The column's name. Leave it empty to have it found.")
        return [
            p.described(
                QgsProcessingParameterFile("INPUT", tr("Tree or plot list"), fileFilter=kinds),
                tr("A text file or a workbook with a row for each tree or plot."),
            ),
            p.text("X_FIELD", tr("X column (easting or longitude)"), found),
            p.text("Y_FIELD", tr("Y column (northing or latitude)"), found),
            p.described(
                QgsProcessingParameterCrs("CRS", tr("CRS of the coordinates"), optional=True),
                tr(
                    "The system that the file's coordinates are in. Without it, longitude and "
                    "latitude are taken as WGS 84, and others as local coordinates."
                ),
            ),
            *_format_parameters(),
            p.point_output("OUTPUT", tr("Imported points"), tr("The rows with coordinates.")),
            p.table_output(
                "NO_LOCATION",
                tr("Rows without coordinates"),
                tr("The rows that could not become points."),
                optional=True,
            ),
            p.number_output("SKIPPED", tr("Number of rows without coordinates")),
        ]

    def execute(self, run: Run) -> None:
        file, crs, log = _list_file(run), _stated_crs(run), run.log
        table, usual_marks = file.read(log, run.step(0, 0.3))
        axes = choose_axes(table, file.x, file.y)
        log.info(tr('X is the column "{0}", and Y is the column "{1}".').format(*axes))
        if drop_units(table):
            log.info(tr("The row below the column names is taken to hold units, and left out."))
        reader = ValueReader(table, _DECIMAL_MARKS[run.choice("DECIMAL")], usual_marks)
        xy = read_positions(table, axes, reader, log.warn)
        crs = settle_crs(crs, axes, xy, log)
        check_axes(
            crs, table, axes, xy, bool(file.x or file.y), run.context.transformContext(), log
        )
        located = ~np.isnan(xy[:, 0])
        points, others = [], []
        for done, name in enumerate(table.columns):
            run.step(0.35, 0.6)(done / len(table.columns))
            inside, outside = reader.typed(name, located, log.warn)
            points.append(Column(name, "", inside))
            others.append(Column(name, "", outside))
        write_table(run.outputs, "OUTPUT", points, xy[located], crs, run.step(0.6, 0.95))
        run.outputs.present("OUTPUT", file.path.stem)
        if run.outputs.wanted("NO_LOCATION"):
            write_table(run.outputs, "NO_LOCATION", others, progress=run.step(0.95, 1))
        _count_rows(run, table, located)


def _format_parameters() -> list[Any]:
    automatic = tr("Automatic")
    return [
        p.text(
            "SHEET",
            tr("Sheet"),
            tr("A workbook's sheet, by name or number. Needed if several hold coordinates."),
            advanced=True,
        ),
        p.text(
            "ENCODING",
            tr("Text encoding"),
            tr("Such as UTF-8 or windows-1250. Set it if accented letters come out wrong."),
            advanced=True,
        ),
        p.choice(
            "SEPARATOR",
            tr("Separator"),
            tr("What stands between the cells of a text file."),
            [automatic, tr("Comma"), tr("Semicolon"), tr("Tab"), tr("Vertical bar"), tr("Spaces")],
            advanced=True,
        ),
        p.choice(
            "DECIMAL",
            tr("Decimal mark"),
            tr("Decides what 1,234 and 1.234 mean, where their column does not show it."),
            [automatic, tr("Point: 1,234 is over a thousand"), tr("Comma: 1,234 is less than two")],
            advanced=True,
        ),
        p.number(
            "HEADER_ROW",
            tr("Row of the column names"),
            tr("Counted from 1; the rows above it are left out. 0 finds it."),
            default=0,
            whole=True,
            advanced=True,
        ),
    ]


def _list_file(run: Run) -> ListFile:
    return ListFile(
        Path(run.algorithm.parameterAsFile(run.parameters, "INPUT", run.context)),
        run.text("X_FIELD"),
        run.text("Y_FIELD"),
        run.text("SHEET"),
        run.text("ENCODING"),
        ("", *SEPARATORS)[run.choice("SEPARATOR")],
        run.integer("HEADER_ROW"),
    )


def _stated_crs(run: Run) -> QgsCoordinateReferenceSystem:
    crs = run.algorithm.parameterAsCrs(run.parameters, "CRS", run.context)
    value = run.parameters.get("CRS")
    if isinstance(value, str) and value not in ("", "ProjectCrs") and not crs.isValid():
        raise InputError(
            tr('"{0}" is not a known CRS.').format(value),
            tr("Give a code such as EPSG:32632, or leave the CRS empty."),
        )
    return crs


def _count_rows(run: Run, table: Table, located: Flags) -> None:
    skipped = np.flatnonzero(~located)
    run.results["SKIPPED"] = len(skipped)
    run.log.info(tr("Points imported: {0:,}.").format(int(located.sum())))
    if len(skipped):
        text = tr("Coordinates are lacking in {0:,} of the {1:,} rows: {2}.").format(
            len(skipped), len(located), table.name_rows(skipped)
        )
        if not run.outputs.wanted("NO_LOCATION"):
            text += " " + tr("To keep such rows, ask for {0}.").format(run.label("NO_LOCATION"))
        run.log.warn(text)
