"""Every name and keyword that shipped code takes from NumPy and SciPy exists in those at hand.

`make test-versions` runs this on the oldest and the newest, where it also reaches the code that
needs QGIS and the branches that no test takes.
"""

import ast
import functools
import inspect

import numpy as np
import pytest

from designmap.core import libraries
from tools import ROOT
from tools.package import SOURCE

SCIPY = {name: each for name, each in vars(libraries).items() if type(each) is libraries._Deferred}


def roots(tree):
    """The libraries under the names that a module has for them."""
    imported = {
        alias.name
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and (node.module or "").endswith("libraries")
        for alias in node.names
    }
    return {"np": np, **{name: SCIPY[name] for name in imported & set(SCIPY)}}


def unknown_keywords(function, call):
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled
        return []
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return []
    return [each.arg for each in call.keywords if each.arg and each.arg not in parameters]


def unknown(source):
    tree = ast.parse(source)
    known = roots(tree)
    for node in ast.walk(tree):
        name = node.func if isinstance(node, ast.Call) else node
        if not isinstance(name, ast.Attribute):
            continue
        root, *parts = ast.unparse(name).split(".")
        if root not in known or not all(part.isidentifier() for part in parts):
            continue
        try:
            found = functools.reduce(getattr, parts, known[root])
        except AttributeError:
            yield f"{node.lineno}: {ast.unparse(name)}"
            continue
        if isinstance(node, ast.Call):
            yield from (f"{node.lineno}: {word}=" for word in unknown_keywords(found, node))


@pytest.mark.parametrize("folder", SOURCE)
def test_shipped_code_takes_only_what_the_libraries_have(folder):
    faults = [
        f"{path.relative_to(ROOT)}:{fault}"
        for path in (ROOT / folder).rglob("*.py")
        for fault in unknown(path.read_text(encoding="utf-8"))
    ]
    assert not faults


def test_a_missing_name_and_a_missing_keyword_are_found():
    source = "from .libraries import linalg\nnp.no_such\nlinalg.solve(a, b, no_such=1)"
    assert list(unknown(source)) == ["2: np.no_such", "3: no_such="]
