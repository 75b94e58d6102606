"""SciPy's modules, imported on first use.

QGIS does not always bring SciPy. Importing it only through this module lets the plugin load
without it, and keeps it out of QGIS's start-up time.
"""

from __future__ import annotations

import importlib.util
from typing import Any

from .errors import MissingLibraryError
from .language import tr


def missing_scipy() -> MissingLibraryError:
    """The error that says how to get SciPy on each platform."""
    return MissingLibraryError(
        tr("DesignMap needs the Python library SciPy, which cannot be loaded here."),
        tr(
            "Windows: run the OSGeo4W Setup and add the package python3-scipy. "
            "macOS: the installer from qgis.org includes it, so install QGIS from there. "
            "Debian or Ubuntu: sudo apt install python3-scipy. "
            "Fedora: sudo dnf install python3-scipy. "
            "Conda: conda install scipy. Then restart QGIS."
        ),
    )


def scipy_is_installed() -> bool:
    """Whether SciPy can be found; it is not loaded."""
    try:
        return importlib.util.find_spec("scipy") is not None
    except (ImportError, ValueError):
        return False


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        try:
            module = importlib.import_module(self._name)
        except (ImportError, ValueError) as error:  # the latter if built for another NumPy
            raise missing_scipy() from error
        value = getattr(module, attribute)
        setattr(self, attribute, value)
        return value


def scipy_version() -> tuple[int, int]:
    """SciPy's major and minor version."""
    major, minor = _scipy_version.version.split(".")[:2]
    return int(major), int(minor)


_scipy_version: Any = _Deferred("scipy.version")
linalg: Any = _Deferred("scipy.linalg")
ndimage: Any = _Deferred("scipy.ndimage")
optimize: Any = _Deferred("scipy.optimize")
spatial: Any = _Deferred("scipy.spatial")
special: Any = _Deferred("scipy.special")
stats: Any = _Deferred("scipy.stats")
sparse: Any = _Deferred("scipy.sparse")
csgraph: Any = _Deferred("scipy.sparse.csgraph")
hierarchy: Any = _Deferred("scipy.cluster.hierarchy")
