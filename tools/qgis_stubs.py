"""Write QGIS's and PyQt's own type stubs, mended so that mypy reads all their versions alike.

Those of QGIS 3.40 lack the older names of enums, which QGIS adds when it is imported, and
call every returned pointer optional, even the one from `QgsProject.instance()`.
"""

from __future__ import annotations

import ast
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def mended_qgis(stubs: str) -> str:
    """The text of QGIS's `_core.pyi`, as stubs for `qgis.core`."""
    import qgis.core

    # A dict's keys must match exactly, so no dict of ours would pass for one with optional keys.
    stubs = stubs.replace("dict[typing.Optional[str],", "dict[str,")
    module = ast.parse(stubs, type_comments=True)
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef) and _is_optional(node.returns):
            node.returns = node.returns.slice
    for node in module.body:
        if isinstance(node, ast.ClassDef) and hasattr(qgis.core, node.name):
            members = vars(getattr(qgis.core, node.name))
            _declare(node, [name for name, value in members.items() if isinstance(value, type)])
    _declare(module, [name for name in vars(qgis.core) if name.startswith("Qgs")])
    return ast.unparse(module)


def _is_optional(annotation: Any) -> bool:
    return (
        isinstance(annotation, ast.Subscript) and ast.unparse(annotation.value) == "typing.Optional"
    )


def _declare(scope: Any, names: list[str]) -> None:
    """Add those of the names that a class or module does not declare, with any type."""
    declared = {getattr(node, "name", None) for node in scope.body}
    for name in names:
        if name not in declared:
            scope.body += ast.parse(f"{name}: typing.Any").body


def mended_qt(stubs: str) -> str:
    """The text of PyQt's `QtCore.pyi`, whose later versions say that a byte array holds text."""
    return stubs.replace("def data(self) -> str:", "def data(self) -> bytes:")


def write(package: str, name: str, mend: Callable[[str], str], target: Path) -> None:
    """Write a mended copy of a package's file, unless that is up to date."""
    spec: Any = importlib.util.find_spec(package)
    original = Path(spec.origin).with_name(name)
    changed = max(original.stat().st_ctime, Path(__file__).stat().st_mtime)
    if not target.exists() or target.stat().st_mtime < changed:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.with_name("__init__.pyi").touch()
        target.write_text(mend(original.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    write("qgis", "_core.pyi", mended_qgis, folder / "qgis" / "core.pyi")
    write("PyQt5", "QtCore.pyi", mended_qt, folder / "PyQt5" / "QtCore.pyi")
