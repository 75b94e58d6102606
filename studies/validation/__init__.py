"""Long statistical checks, run by `make validate`."""

import tools  # noqa: F401  (makes `designmap` importable)
