"""Finishing a report or a workbook with the run's title, warnings and settings."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from ...core.language import tr
from ...core.progress import Progress
from ...gis.read.sources import RASTER_TYPES, file_of, layers_of
from ...gis.write.failures import writing
from ...report.command import posix_command, windows_command
from ...report.html import as_html
from ...report.page import Page
from ...report.workbook import write_xlsx
from .run import Run


def write_report(run: Run, page: Page) -> None:
    """Write `REPORT`. Call it last, and only if `run.outputs.wanted("REPORT")`."""
    page.job = title_of(run)
    page.length_unit = run.plane.unit if run.plane else ""
    _add_notes(run, page)
    run.outputs.write_text("REPORT", as_html(page))


def write_workbook(
    run: Run,
    name: str,
    pages: Sequence[Page],
    notes: Page | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the output `name` with a sheet for each page. Call it as `write_report`.

    Args:
        notes: The one of the `pages` that gets the run's warnings and settings.
        progress: By default the bar stands still, and only Cancel is heeded.
    """
    title = title_of(run)
    for page in pages:
        page.job = title
    if notes is not None:
        _add_notes(run, notes)
    with writing(run.outputs.target(name)):
        write_xlsx(run.outputs.file(name), pages, progress or run.step(0, 0))


def title_of(run: Run) -> str:
    """`TITLE`, or else the name of the first layer that was given."""
    if run.given("TITLE") and run.text("TITLE").strip():
        return run.text("TITLE").strip()
    definitions: list[Any] = run.algorithm.parameterDefinitions()
    for parameter in definitions:
        kind = parameter.type()
        if kind in ("source", *RASTER_TYPES) and run.given(parameter.name()):
            layers = layers_of(run.parameters[parameter.name()], run.context, kind in RASTER_TYPES)
            return layers[0].name() if layers and layers[0] is not None else ""
    return ""


def _add_notes(run: Run, page: Page) -> None:
    """The warnings, and the settings that repeat the run."""
    page.warnings = run.log.warnings
    rows = []
    arguments = []
    definitions: list[Any] = run.algorithm.parameterDefinitions()
    for parameter in definitions:
        name = parameter.name()
        if parameter.isDestination():
            continue
        values = _values(run, parameter)
        shown = ", ".join(values)
        if parameter.type() == "enum" and values:
            shown = f"{shown}: {parameter.options()[run.choice(name)]}"
        if values:
            rows.append((parameter.description(), name, shown))
            arguments += [f"{name}={value}" for value in values]
    page.heading(tr("Settings to repeat this run"), folded=True)
    page.table((tr("Setting"), tr("Name in scripts"), tr("Value")), rows)
    if sys.platform == "win32":
        command = windows_command(run.algorithm.id(), arguments, QgsApplication.prefixPath())
    else:
        command = posix_command(run.algorithm.id(), arguments)
    page.paragraph(f"{command} OUTPUT=…", is_code=True)


def _values(run: Run, parameter: Any) -> list[str]:
    name = parameter.name()
    kind = parameter.type()
    if name == "SEED" and "SEED_USED" in run.results:
        return [str(run.results["SEED_USED"])]
    if not run.given(name) and parameter.defaultValue() is None:
        return []
    if kind == "enum":
        return [str(run.choice(name))]
    if kind == "number":
        return [f"{run.number(name):.15g}"]
    if kind == "field":
        return run.fields(name) if parameter.allowMultiple() else [run.text(name)]
    if kind in ("source", *RASTER_TYPES):
        value = run.parameters[name]
        layers = layers_of(value, run.context, kind in RASTER_TYPES)
        return [_layer_reference(layer, value) for layer in layers]
    if kind == "matrix":
        cells = [cell.replace(",", ".") for cell in run.cells(name) if cell]
        return [",".join(cells)] if cells else []
    if kind == "extent":
        box, crs = run.extent(name)
        suffix = f" [{crs.authid()}]" if crs is not None and crs.authid() else ""
        return [f"{box.left},{box.right},{box.bottom},{box.top}{suffix}"]
    return [run.text(name)]


def _layer_reference(layer: Any, value: Any) -> str:
    """The file's name without its folder: a report goes to clients, and a URI can hold a login."""
    if layer is None:
        return ""
    file = file_of(layer)
    reference = Path(file).name if file else layer.name()
    if file and "|" in layer.source():  # the table and the filter
        reference += "|" + layer.source().partition("|")[2]
    if getattr(value, "selectedFeaturesOnly", False):
        return tr("{0} (selected features only)").format(reference)
    return reference
