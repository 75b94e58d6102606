"""Numbers with their unit."""

from __future__ import annotations

from ..core.wording import figure


def amount(value: float, unit: str, digits: int = 3) -> str:
    """A number for a sentence, such as "2.54 m"."""
    return f"{figure(value, digits)} {unit}".strip()
