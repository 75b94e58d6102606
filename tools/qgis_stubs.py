"""Write QGIS's own type stubs, mended so that mypy reads every QGIS 3 alike.

From about 3.30 the stubs lack the older names of enums, which QGIS adds when it is imported, and
call every returned pointer optional, even the one from `QgsProject.instance()`.
"""

from __future__ import annotations

import ast
import importlib.util
import sys
from pathlib import Path
from typing import Any


def mended(stubs: str) -> str:
    """The text of QGIS's `_core.pyi`, as stubs for `qgis.core`."""
    import qgis.core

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


def main(folder: Path) -> None:
    spec: Any = importlib.util.find_spec("qgis")
    original = Path(spec.origin).with_name("_core.pyi")
    target = folder / "qgis" / "core.pyi"
    changed = max(original.stat().st_ctime, Path(__file__).stat().st_mtime)
    if not target.exists() or target.stat().st_mtime < changed:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.with_name("__init__.pyi").touch()
        target.write_text(mended(original.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
