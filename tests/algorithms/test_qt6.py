"""What can be checked for QGIS 4 without running it: an imitation, and the names that we use."""

import ast
import enum
import importlib
import json
import re
import subprocess
import sys

import pytest
from qgis import core
from qgis.PyQt import QtCore

from tests import qt6_imitation
from tests.whole_toolbox import SETTINGS
from tools import ROOT

GONE = re.compile(
    r"\.(exec_|print_)\(|\b(QRegExp\w*|QDesktopWidget|QTextCodec|qApp|WidgetWrapper)\b"
    r"|\bQVariant\(|\bQVariant\.Type\b|\bprocessing\.gui\b|\bAlgorithmDialog\b"
)
"""Qt 6 or QGIS 4 has dropped these."""


def test_in_an_imitation_of_null_as_none_every_job_gives_the_same(tmp_path):
    file = tmp_path / "outcomes.json"
    subprocess.run([sys.executable, "-m", "tests.qt6_imitation", file], cwd=ROOT, check=True)
    imitated = json.loads(file.read_text(encoding="utf-8"))
    assert imitated.pop("empty") == "None"
    assert imitated == qt6_imitation.outcomes()
    for name in SETTINGS:
        algorithm = core.QgsApplication.processingRegistry().algorithmById(f"designmap:{name}")
        if algorithm.groupId() in ("map", "estimate"):
            assert isinstance(imitated[name], dict), f"{name} refused: {imitated[name]}"


def resolve(node, names):
    """What a dotted name stands for, or None."""
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute):
        return getattr(resolve(node.value, names), node.attr, None)
    return None


def is_unscoped(node, names):
    """Whether this names a member of one of Qt's or QGIS's enums other than through the enum."""
    member = resolve(node, names)
    kind = type(member)
    foreign = kind.__module__.startswith(("qgis", "PyQt"))
    return (
        foreign and isinstance(member, (int, enum.Enum)) and resolve(node.value, names) is not kind
    )


def faults(source, names):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and is_unscoped(node, names):
            yield f"{node.lineno}: {ast.unparse(node)} needs its enum's name"
        if "NULL" in (getattr(node, "id", None), getattr(node, "attr", None)):
            yield f"{node.lineno}: NULL is None under Qt 6; use is_null"
    yield from (f" {found[0]} is gone" for found in GONE.finditer(source))


@pytest.mark.parametrize("folder", ["plugin", "algorithms", "gis"])
def test_no_name_is_used_that_qt_6_lacks(folder):
    found = []
    for path in (ROOT / folder).rglob("*.py"):
        relative = path.relative_to(ROOT)
        name = ".".join(["designmap", *relative.with_suffix("").parts]).removesuffix(".__init__")
        names = vars(importlib.import_module(name))
        found += [f"{relative}:{each}" for each in faults(path.read_text(encoding="utf-8"), names)]
    assert not found


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ("Qt.ISODate", 1),
        ("Qt.DateFormat.ISODate", 0),
        ("core.QgsWkbTypes.Point", 1),
        ("core.QgsWkbTypes.Type.Point", 0),
        ("core.QgsProcessing.TEMPORARY_OUTPUT", 0),
        ("type(core.NULL)", 1),
        ("dialog.exec_()", 1),
    ],
)
def test_the_search_tells_names_that_qt_6_lacks(source, count):
    assert len(list(faults(source, {"core": core, "Qt": QtCore.Qt}))) == count
