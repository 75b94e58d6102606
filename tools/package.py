"""Build the plugin's zip, and with --install PROFILE unpack it into that QGIS profile."""

from __future__ import annotations

import argparse
import configparser
import os
import shutil
import sys
import zipfile
from pathlib import Path

from designmap.report.manual import web_pages

from . import ROOT

SOURCE = ("plugin", "algorithms", "gis", "report", "tables", "core")
_FILES = ("__init__.py", "metadata.txt", "LICENSE", "README.md")
_CACHES = (".pyc", ".aux.xml")  # QGIS leaves the statistics of a raster beside it


def shipped_files() -> list[Path]:
    found = [
        path for folder in (*SOURCE, "resources", "docs") for path in (ROOT / folder).rglob("*")
    ]
    files = [path for path in found if path.is_file() and not path.name.startswith(".")]
    kept = [path for path in files if not path.name.endswith(_CACHES)]
    return sorted([*kept, *(ROOT / name for name in _FILES)])


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(exist_ok=True)
    path = folder / f"designmap-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in shipped_files():
            archive.write(file, Path("designmap") / file.relative_to(ROOT))
        for name, text in web_pages().items():
            archive.writestr(f"designmap/{name}", text)
    return path


def install(archive: Path, profile: str) -> Path:
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    if sys.platform == "darwin":
        data = Path.home() / "Library" / "Application Support"
    base = Path(os.environ.get("QGIS_CUSTOM_CONFIG_PATH") or data / "QGIS" / "QGIS3")
    target = base / "profiles" / profile / "python" / "plugins" / "designmap"
    if target.is_symlink() or (target / ".git").exists():
        sys.exit(f"{target} is a checkout, which QGIS runs as it is. Remove it to install the zip.")
    if target.exists():
        shutil.rmtree(target)
    with zipfile.ZipFile(archive) as files:
        files.extractall(target.parent)
    return target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--install", metavar="PROFILE")
    profile = parser.parse_args().install
    archive = build(ROOT / "dist")
    print(f"Wrote {archive.relative_to(ROOT)}")
    if profile:
        print(f"Installed in {install(archive, profile)}")
        print("Restart QGIS and tick DesignMap under Plugins > Manage and Install Plugins.")


if __name__ == "__main__":
    main()
