"""`qgis_process` in a scratch profile."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any


class CommandLine:
    """Runs the plugin that lies in `plugins`, with all settings kept under `scratch`."""

    def __init__(self, scratch: Path, plugins: Path, name: str = "designmap") -> None:
        programs = Path(shutil.which("qgis") or "/usr/bin/qgis").parent  # with QGIS's own Python
        # Debian 12's qgis_process script passes an option that its program does not know.
        self._program = shutil.which("qgis_process.bin", path=programs) or "qgis_process"
        self._scratch = scratch
        self._environment = {
            **os.environ,
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "QGIS_CUSTOM_CONFIG_PATH": str(scratch / "profile"),
            "QGIS_PLUGINPATH": str(plugins),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_CONFIG_HOME": str(scratch / "config"),
        }
        self.call("plugins", "enable", name)

    def call(self, *arguments: str) -> str:
        done = subprocess.run(
            [self._program, *arguments],
            cwd=self._scratch,
            env=self._environment,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"qgis_process {' '.join(arguments)}\n{done.stdout}{done.stderr}")
        return done.stdout

    def run(self, algorithm: str, **parameters: object) -> dict[str, Any]:
        """The results of a DesignMap algorithm."""
        pairs = [f"{name}={value}" for name, value in parameters.items()]
        return json.loads(self.call("run", f"designmap:{algorithm}", "--json", "--", *pairs))[
            "results"
        ]
