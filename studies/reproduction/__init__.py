"""The papers' experiments, run by `make reproduce`."""

import tools  # noqa: F401  (makes `designmap` importable)
