"""Timings against peers, run by `make bench`."""

import tools  # noqa: F401  (makes `designmap` importable)
