"""Scripts for working on DesignMap. Importing this package makes `designmap` importable."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
BUILD = ROOT / "build"


def _load_checkout() -> None:
    """Load the checkout under the name `designmap`, whatever its folder is called."""
    spec = importlib.util.spec_from_file_location(
        "designmap", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    if spec is None or spec.loader is None:
        raise ImportError(f"{ROOT} is not a DesignMap checkout")
    sys.modules["designmap"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["designmap"])


if "designmap" not in sys.modules:
    _load_checkout()
