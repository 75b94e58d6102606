"""The rules that keep the source in shape."""

import ast
import importlib.util
import inspect
from collections import defaultdict
from graphlib import TopologicalSorter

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


def import_graph():
    """Between files and folders that lie side by side: what each imports, however lazily.

    A folder stands for all that is in it, so two folders that need each other make a circle even
    if no two files do.
    """
    graph = defaultdict(set)
    for path, tree in source_files():
        importer = path.with_suffix("").parts
        for name in imports(path, tree):
            top, *imported = name.split(".")
            if top != "own":
                continue
            place = ROOT.joinpath(*imported)
            if not (place.is_dir() or place.with_suffix(".py").is_file()):
                imported[-1] = "__init__"  # a name, and not a module
            for depth, (ours, theirs) in enumerate(zip(importer, imported), 1):
                if ours != theirs:
                    graph["/".join(importer[:depth])].add("/".join(imported[:depth]))
                    break
    return graph


def test_no_imports_run_in_a_circle():
    graph = import_graph()
    assert "core/geostatistics" in graph["core/prediction"]
    TopologicalSorter(graph).prepare()  # raises with the circle


def test_no_two_classes_have_one_name():
    places = defaultdict(list)
    for path, tree in source_files():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(str(path))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def written_docstrings():
    """Whether each class and function has a docstring in the source, by module and name.

    `__doc__` would not do: dataclasses, named tuples and enums make one up.
    """
    written = {}
    for path, tree in parsed("core"):
        module = ".".join(["designmap", *path.with_suffix("").parts]).removesuffix(".__init__")
        for node in tree.body:
            if isinstance(node, (ast.ClassDef, ast.FunctionDef)):
                written[module, node.name] = bool(ast.get_docstring(node))
            for member in node.body if isinstance(node, ast.ClassDef) else ():
                if isinstance(member, ast.FunctionDef):
                    key = module, f"{node.name}.{member.name}"
                    written[key] = written.get(key) or bool(ast.get_docstring(member))
    return written


def test_public_names_and_their_methods_have_docstrings():
    """A method that overrides a documented one needs none of its own."""
    written = written_docstrings()
    missing = set()
    for path in (ROOT / "core").rglob("__init__.py"):
        package = importlib.import_module(
            ".".join(["designmap", *path.parent.relative_to(ROOT).parts])
        )
        for name in getattr(package, "__all__", ()):
            public = getattr(package, name)
            if not (inspect.isclass(public) or inspect.isfunction(public)):
                continue
            if not written.get((public.__module__, public.__name__)):
                missing.add(name)
            for member in dir(public) if inspect.isclass(public) else ():
                keys = [(base.__module__, f"{base.__name__}.{member}") for base in public.__mro__]
                found = [written[key] for key in keys if key in written]
                if found and not any(found) and not member.startswith("_"):
                    missing.add(f"{name}.{member}")
    assert sorted(missing) == []
