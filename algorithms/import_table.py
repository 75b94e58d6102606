"""Import tree or plot list."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
)

from ..core.errors import InputError
from ..core.language import tr
from ..gis.read.imported_list import ImportedList, import_list
from ..gis.read.list_file import ListFile
from ..gis.write.columns import Column
from ..gis.write.table import write_table
from ..tables.delimited import SEPARATORS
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
                "Turns a tree or plot list into a point layer, or into a table if it has no "
                "coordinates. It reads the file as it was saved: with semicolons or tabs, decimal "
                'commas, a title above the column names, and words such as NA for "not measured".'
            ),
            tr(
                "A CSV, TXT, TSV, XLSX, XLS or ODS file with a row for each tree or plot. If it "
                "has coordinates, give their CRS; the columns are found by their usual names in "
                "most western European languages.\n\n"
                "A field book has its CRS. Import it twice: once as it is for the plots, and once "
                'with the sheet "Tally".\n\n'
                "Where a file can be read in two ways, the import stops and names the setting "
                "that decides."
            ),
            tr(
                "Columns of numbers become number fields, empty where the value is missing. Plot "
                'numbers such as 007 or 1.10 stay as typed. A column with an entry such as "21.5 '
                'm" stays text. The log names such rows, and all that are left out.\n\n'
                "Trees with a bearing and a distance get their positions from "
                '"Place trees from plot measurements".'
            ),
        )

    def declare(self) -> list[Any]:
        patterns = "*.csv *.txt *.tsv *.xlsx *.xlsm *.ods *.xls *.CSV *.TXT *.XLS *.XLSX"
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
            _keep_parameter(),
            p.list_output(
                "OUTPUT",
                tr("Imported list"),
                tr("Points, or a table if the list has no coordinates."),
            ),
            p.table_output(
                "NO_LOCATION",
                tr("Rows left out"),
                tr("Rows that could not become points, and totals and notes below the list."),
                optional=True,
            ),
            p.number_output("SKIPPED", tr("Number of rows left out")),
        ]

    def execute(self, run: Run) -> None:
        file = _list_file(run)
        keep = self.parameterAsBoolean(run.parameters, "KEEP_NO_LOCATION", run.context)
        context = run.context.transformContext()
        found = import_list(file, _stated_crs(run), context, run.log, run.step(0, 0.6), keep)
        crs = None if found.xy is None else found.crs
        columns = _columns(found.columns)
        write_table(run.outputs, "OUTPUT", columns, found.xy, crs, run.step(0.6, 0.95))
        sheet = file.sheet.strip()  # or the sheets of one workbook would share a name
        run.outputs.present("OUTPUT", f"{file.path.stem} ({sheet})" if sheet else file.path.stem)
        if run.outputs.wanted("NO_LOCATION"):
            others = _columns(found.other_columns)
            write_table(run.outputs, "NO_LOCATION", others, progress=run.step(0.95, 1))
        _count_rows(run, found, keep)


def _columns(values: dict[str, Any]) -> list[Column]:
    return [Column(name, "", cells) for name, cells in values.items()]


def _keep_parameter() -> Any:
    """`KEEP_NO_LOCATION`: ticked in the dialog, but off for scripts, which count on the points."""
    label = tr("Keep rows without coordinates")
    parameter = QgsProcessingParameterBoolean("KEEP_NO_LOCATION", label, False, optional=True)
    parameter.setGuiDefaultValueOverride(True)
    help_text = tr("Trees that lack a position then still get a height, and count in totals.")
    return p.described(parameter, help_text)


def _format_parameters() -> list[Any]:
    automatic = tr("Automatic")
    return [
        p.text(
            "SHEET",
            tr("Sheet of a workbook"),
            tr("Its name or number. Needed if several sheets hold a list."),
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
        x=run.text("X_FIELD"),
        y=run.text("Y_FIELD"),
        sheet=run.text("SHEET"),
        encoding=run.text("ENCODING"),
        separator=("", *SEPARATORS)[run.choice("SEPARATOR")],
        decimal=_DECIMAL_MARKS[run.choice("DECIMAL")],
        header_number=run.integer("HEADER_ROW"),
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


def _count_rows(run: Run, found: ImportedList, keep_unlocated: bool) -> None:
    run.results["SKIPPED"] = int((~found.kept).sum())
    if found.xy is None:
        run.log.info(tr("Rows imported: {0:,}.").format(found.kept.sum()))
        return
    run.log.info(tr("Points imported: {0:,}.").format((found.kept & ~found.unlocated).sum()))
    rows = np.flatnonzero(found.unlocated)
    if not len(rows):
        return
    text = tr("Coordinates are lacking in {0:,} of the {1:,} rows: {2}.").format(
        len(rows), len(found.table), found.table.name_rows(rows)
    )
    if keep_unlocated:
        fate = tr("They are kept, without a position.")
    else:
        fate = tr("They are left out. To have them in heights and totals, tick {0}.").format(
            run.label("KEEP_NO_LOCATION")
        )
    run.log.flag("rows-without-position", f"{text} {fate}")
