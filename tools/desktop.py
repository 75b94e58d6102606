"""Start the real QGIS desktop under Xvfb, install the zip in it, and run a function there."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from typing import Any

from . import ROOT, package

# Keeps QGIS off the network and its first-run windows out of the way.
_SETTINGS = """
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
checkVersion=false
[PythonPlugins]
processing=true
"""

_START = """
import faulthandler, importlib, json, os, pathlib, sys, traceback
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QLabel

def start(folder=pathlib.Path({folder!r})):
    outcome = {{"errors": []}}
    sys.excepthook = lambda *error: outcome["errors"].extend(traceback.format_exception(*error))

    def dismiss():  # a message box would wait for ever; a model's progress window closes itself
        box = QApplication.activeModalWidget()
        if box and not box.inherits("QgsProcessingAlgorithmProgressDialog"):
            outcome["errors"].append(f"A box opened: {{box.windowTitle()}}. ")
            outcome["errors"].extend(label.text() for label in box.findChildren(QLabel))
            box.close()

    faulthandler.dump_traceback_later({seconds} - 20, file=2)  # shows where a hang is
    watch = QTimer(interval=20, timeout=dismiss)
    watch.start()
    try:
        import pyplugin_installer
        pyplugin_installer.instance().installFromZipFile({archive!r})
        sys.path.append({root!r})
        outcome["result"] = getattr(importlib.import_module({module!r}), {function!r})(folder)
    except BaseException:
        outcome["errors"].append(traceback.format_exc())
    (folder / "outcome.json").write_text(json.dumps(outcome))
    os._exit(0)

QTimer.singleShot(0, start)
"""


def run_in_desktop(module: str, function: str, folder: Path, seconds: int = 240) -> Any:
    """Call `function(folder)` inside QGIS, with a fresh profile, and return what it returns."""
    settings = folder / "profiles" / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(_SETTINGS)
    script, archive = folder / "start.py", package.build(folder)
    paths = {"folder": str(folder), "archive": str(archive), "root": str(ROOT)}
    script.write_text(_START.format(module=module, function=function, seconds=seconds, **paths))
    command = ["xvfb-run", "-a", "-s", "-screen 0 1500x1100x24", "qgis", "--nologo"]
    command += ["--noversioncheck", "--profiles-path", str(folder), "--code", str(script)]
    environment = {**os.environ, "QT_QPA_PLATFORM": "xcb", "TMPDIR": str(folder), "LANG": "C.UTF-8"}
    programs = Path(shutil.which("qgis") or "/usr/bin/qgis").parent  # with QGIS's own Python
    environment["PATH"] = f"{programs}{os.pathsep}{environment['PATH']}"
    environment.pop("QGIS_CUSTOM_CONFIG_PATH", None)
    with (folder / "qgis.log").open("w") as log:
        qgis = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True
        )
        try:
            qgis.wait(seconds)
        except subprocess.TimeoutExpired:
            os.killpg(qgis.pid, signal.SIGTERM)
            qgis.wait()
    if not (folder / "outcome.json").exists():
        raise RuntimeError(f"QGIS crashed or hung:\n{(folder / 'qgis.log').read_text()[-3000:]}")
    outcome = json.loads((folder / "outcome.json").read_text())
    if outcome["errors"]:
        raise RuntimeError("".join(outcome["errors"]))
    return outcome["result"]
