"""Data that is not the project's own: where a study finds it, and what happens without it.

A study names a file by its path in the data folder, such as "data/meuse.csv". That folder is
DESIGNMAP_DATA, or else `shared` beside the checkout. What it lacks is taken from the examples or
made from Debian's R packages where that is possible. The rest is skipped, and listed with the
place where it is published:

    if outside.has("data/chablais3.csv"):       # skip one part of a study
        trees = outside.numbers("data/chablais3.csv")

Reading a missing file without asking first ends the study as skipped.
"""

from __future__ import annotations

import csv
import os
import subprocess
import sys
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import numpy as np

from tools import BUILD, ROOT, SHARED

SKIPPED_STATUS = 77
"""The exit status of a study that could not go on without a file."""

SKIPPED_LIST = "DESIGNMAP_SKIPPED"
"""The environment variable that names a file, to which each skipped data set is appended."""

PUBLISHED = {
    "canopy/chablais3_*": "R package lidaRtRee; J.-M. Monnet",
    "canopy/kootenay_*": "R package ForestTools; Spire Aerobotics",
    "canopy/quesnel_*": "R package ForestTools; Spire Aerobotics",
    "canopy/vercors_a_*": "Quatre Montagnes tutorial data of lidaRtRee; J.-M. Monnet, INRAE",
    "data/bartlett_plots.csv": "R package spBayes; USDA Forest Service",
    "data/cauaxi.csv": "R package forestmangr, exfm20; S. R. Braga",
    "data/chablais3*": "R package lidaRtRee; J.-M. Monnet",
    "data/fennoscandia_spruce.csv": "R package biometrics; Pouta et al. (2022)",
    "data/finpines.csv": "R package spatstat.data; S. Kellomäki and A. Penttinen",
    "data/kattegat.csv": "R package geoR; Danish NERI and Swedish SMHI",
    "data/laser_*": "R package sgsR; Goodbody, Coops and Queinnec",
    "data/longleaf.csv": "R package spatstat.data; Platt, Evans and Rathbun (1988)",
    "data/meuse.csv": "R package sp; R. van Rijn and M. Rikken",
    "data/moscow_plots.csv": "R package yaImpute; Hudak et al. (2006)",
    "data/quatre_montagnes_*": "R package lidaRtRee; J.-M. Monnet",
    "data/zberg_plots.csv": "R package forestinventory; D. Mandallaz (1991)",
    "estates/bonanza_*": "R package spNNGP, BCEF; Finley, Datta and Banerjee",
    "estates/romeo_*": "R package RMFinventory; Romeo Malette Forest",
    "estates/scbi_*": "ForestGEO census of 2018; Smithsonian Conservation Biology Institute",
    "field-files/WEF.dat.csv": "R package spBayes; Western Experimental Forest, Oregon",
    "inventories/chablais3_*": "R package lidaRtRee, overlaid with R's sf; J.-M. Monnet",
    "inventories/equation_*": "R package forestmangr, exfm9; S. R. Braga",
    "inventories/eucalyptus_*": "R package forestmangr, exfm21; S. R. Braga",
    "inventories/evo_*": "the forestry lesson of the QGIS training manual",
    "inventories/grisons_*": "R package forestinventory; forest service of Grisons (2007)",
    "inventories/ilomantsi_*": "R package lmfor, spati; T. Pukkala (1989)",
    "inventories/nested_*": "R package ForestElementsR; Biber and others",
    "inventories/norway_*": "R package JoSAE; Breidenbach and Astrup (2012)",
    "inventories/pilot_*": "R package forestmangr, exfm3; Soares et al. (2012)",
    "inventories/pref_*": "R package FAwR; Robinson and Hamann (2010)",
    "inventories/sale_*": "a training cruise of CruiseProcessing; USDA Forest Service",
    "inventories/sample_size_*": "R package forestmangr, sprs on exfm3; Soares et al. (2012)",
    "inventories/strata_*": "R package forestmangr, exfm2; Soares et al. (2012)",
    "inventories/ufc_*": "R package FAwR; Osborne and Appelgren (1991)",
    "oracles/fattorini_tables.csv": "tables 1 to 8 of Fattorini et al. (2019)",
    "oracles/finpines_totals.csv": "results of the R package survey, by studies/from_debian.R",
    "oracles/longleaf_idw.csv": "results of the R package gstat, by studies/from_debian.R",
    "oracles/meuse_*": "results of the R package gstat, by studies/from_debian.R",
}
"""Where each set is published, and by whom it was collected. A new set needs a line here."""

_EXAMPLES = ("data/finpines.csv", "data/longleaf.csv")
_FROM_DEBIAN = ("data/meuse.csv", "oracles/finpines_*", "oracles/longleaf_*", "oracles/meuse_*")
_DEBIAN_PACKAGES = "r-cran-gstat r-cran-sp r-cran-survey"
_MADE = BUILD / "outside"


def has(*names: str) -> bool:
    """Whether all the files can be had. Those that cannot are listed as skipped."""
    missing = [name for name in names if _find(name) is None]
    for name in missing:
        _note_skipped(name)
    return not missing


def path(name: str) -> Path:
    """The file's place. Without the file, the study ends as skipped."""
    found = _find(name)
    if found is None:
        _note_skipped(name)
        sys.exit(SKIPPED_STATUS)
    return found


def columns(name: str) -> dict[str, np.ndarray]:
    """The columns of a CSV file, as text."""
    with path(name).open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return {field: np.array(cells) for field, cells in zip(header, zip(*rows))}


def numbers(name: str) -> np.ndarray:
    """A CSV file as records of floats; text and empty cells are NaN."""
    return np.genfromtxt(path(name), delimiter=",", names=True, encoding="utf-8")


def source(name: str) -> str:
    """Where the file's data is published."""
    for pattern, published in PUBLISHED.items():
        if fnmatchcase(name, pattern):
            return published
    raise KeyError(f"{name} has no source: add it to PUBLISHED in studies/outside.py")


def _find(name: str) -> Path | None:
    source(name)  # fails where the data is at hand too, so that the study's author sees it
    folder = Path(os.environ.get("DESIGNMAP_DATA") or SHARED)
    if (folder / name).exists():
        return folder / name
    if name in _EXAMPLES:
        return ROOT / "resources" / "examples" / Path(name).name
    if any(fnmatchcase(name, pattern) for pattern in _FROM_DEBIAN):
        if not (_MADE / name).exists():
            _make_with_r()
        if (_MADE / name).exists():
            return _MADE / name
    return None


@cache
def _make_with_r() -> None:
    setup = ["sh", "tools/setup.sh"]
    environment = {**os.environ, "MORE_PACKAGES": _DEBIAN_PACKAGES}
    if subprocess.run(setup, cwd=ROOT, env=environment, stdout=sys.stderr).returncode == 0:
        subprocess.run(["Rscript", "studies/from_debian.R", _MADE], cwd=ROOT, check=True)


@cache
def _note_skipped(name: str) -> None:
    print(f"Skipped what needs {name} ({source(name)}).\n", flush=True)
    if SKIPPED_LIST in os.environ:
        with open(os.environ[SKIPPED_LIST], "a", encoding="utf-8") as file:
            print(name, file=file)
