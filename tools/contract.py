"""Record the names that users' scripts and models rely on, in tests/project/contract.json."""

from __future__ import annotations

import importlib
import json
from typing import Any

from qgis.core import QgsApplication

from . import ROOT, qgis_session

RECORD = ROOT / "tests" / "project" / "contract.json"


def _promises(algorithm: Any) -> list[str]:
    lines = [f"returns {output.name()}" for output in algorithm.outputDefinitions()]
    for parameter in algorithm.parameterDefinitions():
        name, default = parameter.name(), parameter.defaultValue()
        shown = f" = {default:g}" if isinstance(default, (int, float)) else ""
        lines.append(f"{name}: {parameter.type()}{shown}")
        if parameter.type() == "enum":
            lines += [f"{name} {i}: {option}" for i, option in enumerate(parameter.options())]
    return sorted(lines)


def current() -> dict[str, list[str]]:
    qgis_session.start()
    provider = QgsApplication.processingRegistry().providerById("designmap")
    found = {algorithm.id(): _promises(algorithm) for algorithm in provider.algorithms()}
    for path in (ROOT / "core").rglob("__init__.py"):
        package = ".".join(["designmap", *path.parent.relative_to(ROOT).parts])
        if names := getattr(importlib.import_module(package), "__all__", None):
            found[package] = sorted(names)
    return found


if __name__ == "__main__":
    RECORD.write_text(json.dumps(current(), indent=1, sort_keys=True) + "\n", encoding="utf-8")
