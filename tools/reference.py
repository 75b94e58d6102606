"""Write docs/reference.md from the algorithms themselves."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from designmap.algorithms.shared.base import Algorithm, Group

from . import ROOT, qgis_session

PAGE = ROOT / "docs" / "reference.md"
_FLAGS = QgsProcessingParameterDefinition.Flag
_KINDS = {"source": "layer", "sink": "output layer", "rasterDestination": "output raster"}
_KINDS |= {"fileDestination": "output file", "enum": "choice", "string": "text", "crs": "CRS"}
_HEAD = """# Parameter reference

`make docs` writes this page from the algorithms. In scripts an id takes the prefix `designmap:`,
and a choice is given by its number. `?` marks an optional parameter, and *italics* one under
"Advanced".
"""


def _cell(text: str) -> str:
    return text.replace("|", "\\|").replace("\n", " ")


def _row(parameter: Any) -> str:
    name = f"`{parameter.name()}`" + ("?" if parameter.flags() & _FLAGS.FlagOptional else "")
    name = f"*{name}*" if parameter.flags() & _FLAGS.FlagAdvanced else name
    kind, meaning = _KINDS.get(parameter.type(), parameter.type()), parameter.help()
    if kind == "choice":
        meaning += " " + "; ".join(f"**{i}** {o}" for i, o in enumerate(parameter.options())) + "."
    if kind == "field" and parameter.allowMultiple():
        kind = "fields"
    default = parameter.defaultValue()
    shown = f"{default:g}" if isinstance(default, (int, float)) else default or ""
    return f"| {name} | {_cell(parameter.description())} | {kind} | {shown} | {_cell(meaning)} |"


def _section(algorithm: Algorithm) -> list[str]:
    lines = [f"## {algorithm.displayName()}", "", f"Id: `{algorithm.name()}`", ""]
    for heading, text in algorithm.explain().sections():
        lines += [f"**{heading}.** {text}", ""]
    lines += ["| Name | Label | Kind | Default | Meaning |", "|---|---|---|---|---|"]
    lines += map(_row, algorithm.parameterDefinitions())
    returned = [
        f"`{output.name()}` ({output.description()})"
        for output in algorithm.outputDefinitions()
        if output.type() in ("outputNumber", "outputString")
    ]
    return [*lines, "", *([f"Also returns {', '.join(returned)}.", ""] if returned else [])]


def text() -> str:
    qgis_session.start()
    provider = QgsApplication.processingRegistry().providerById("designmap")
    algorithms = [entry for entry in provider.algorithms() if isinstance(entry, Algorithm)]
    algorithms.sort(key=lambda algorithm: (list(Group).index(algorithm.GROUP), algorithm.name()))
    lines = [_HEAD, "| Group | Algorithm | Id |", "|---|---|---|"]
    for algorithm in algorithms:
        title = algorithm.displayName()
        link = f"[{title}](#{title.lower().replace(' ', '-')})"
        lines.append(f"| {algorithm.group()} | {link} | `{algorithm.name()}` |")
    return "\n".join([*lines, "", *(line for entry in algorithms for line in _section(entry))])


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
