"""The rules that keep the source in shape."""

import ast
import importlib.util
from collections import defaultdict

import pytest

from tools import ROOT, strings
from tools.package import SOURCE

MAY_IMPORT = {
    "plugin": {"plugin", "algorithms", "gis", "core"},
    "algorithms": {"algorithms", "gis", "report", "tables", "core"},
    "gis": {"gis", "report", "tables", "core"},
    "report": {"report", "core"},
    "tables": {"tables", "core"},
    "core": {"core"},
}
FORBIDDEN = {
    "core": {"qgis", "osgeo", "matplotlib", "processing"},
    "report": {"qgis", "osgeo"},
    "tables": {"qgis", "osgeo"},
}
NOWHERE = {"scipy", "PyQt5", "PyQt6", "designmap", "tools", "tests", "random", "subprocess"}


def parsed(folder):
    for path in (ROOT / folder).rglob("*.py"):
        yield path.relative_to(ROOT), ast.parse(path.read_text(encoding="utf-8"))


def imports(path, tree):
    """Full dotted names; the project's own start with "own"."""
    package = ".".join(["own", *path.parent.parts])
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", SOURCE)
def test_imports_run_one_way(folder):
    for path, tree in parsed(folder):
        for name in imports(path, tree):
            top, *rest = name.split(".")
            assert top not in NOWHERE | FORBIDDEN.get(folder, set()), f"{path} imports {name}"
            assert top != "own" or rest[0] in MAY_IMPORT[folder], f"{path} imports {name}"
            assert not {"pyplot", "gdal_array"} & set(rest), f"{path} imports {name}"


@pytest.mark.parametrize("folder", SOURCE)
def test_no_function_is_over_60_lines(folder):
    for path, tree in parsed(folder):
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                assert node.end_lineno - node.lineno < 60, f"{path}: {node.name}"


def test_a_translation_file_lists_every_sentence_and_keeps_translations(tmp_path):
    path = tmp_path / "designmap_de.ts"
    strings.write(path, "de")
    text = path.read_text(encoding="utf-8")
    assert "<source>Predict at points</source>" in text
    done = text.replace('<translation type="unfinished" />', "<translation>Ja</translation>", 1)
    path.write_text(done, encoding="utf-8")
    strings.write(path, "de")
    assert path.read_text(encoding="utf-8") == done != text


def source_files():
    for folder in SOURCE:
        yield from parsed(folder)


def test_no_two_classes_have_one_name():
    places = defaultdict(list)
    for path, tree in source_files():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(str(path))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
