"""Write a Qt translation file with every sentence in the plugin: python3 -m tools.strings de

Translations that the file already holds are kept. Translate it in Qt Linguist, and release it as
resources/i18n/designmap_de.qm.
"""

from __future__ import annotations

import ast
import sys
from pathlib import Path
from xml.etree import ElementTree

from . import ROOT
from .package import SOURCE


def sentences() -> list[str]:
    """The argument of each call of `tr`, which must be a literal to be translatable."""
    found = []
    for path in sorted(path for folder in SOURCE for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                if not isinstance(node.args[0], ast.Constant):
                    raise ValueError(f"{path}:{node.lineno}: tr takes a literal; format afterwards")
                found.append(str(node.args[0].value))
    return list(dict.fromkeys(found))


def write(path: Path, language: str) -> None:
    known = ElementTree.parse(path).iter("message") if path.exists() else []
    done = {message.findtext("source"): message.find("translation") for message in known}
    root = ElementTree.Element("TS", version="2.1", language=language)
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "DesignMap"
    for sentence in sentences():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = sentence
        kept = done.get(sentence)
        message.append(
            ElementTree.Element("translation", type="unfinished") if kept is None else kept
        )
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


if __name__ == "__main__":
    write(ROOT / "resources" / "i18n" / f"designmap_{sys.argv[1]}.ts", sys.argv[1])
