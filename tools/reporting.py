"""Markdown tables and verdicts for the validation, benchmark and reproduction scripts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, floats to three significant digits, with an empty line after it."""
    print("| " + " | ".join(headers) + " |")
    print("|" + "---|" * len(headers))
    for row in rows:
        print("| " + " | ".join(_cell(value) for value in row) + " |")
    print(flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.3g}".rstrip(".")
    return str(value)


class Miss(NamedTuple):
    """A bar that is known not to be met.

    Attributes:
        worst: The figure that it reaches today; for a timing, the worst of several runs.
        reason: Why it falls short.
    """

    worst: float
    reason: str


class Bars:
    """Collects the bars that a script holds its figures to. Each is met, missed or a known miss.

    Args:
        known: The known misses, by their claim. One fails the script only if it gets worse.
    """

    def __init__(self, known: Mapping[str, Miss] | None = None) -> None:
        self._known = known or {}
        self._met = 0
        self._missed: list[str] = []
        self._known_misses: list[str] = []

    def check(self, met: object, claim: str) -> None:
        """Count a bar. One that is not `met` fails the script."""
        if met:
            self._met += 1
        else:
            self._missed.append(claim)

    def hold(
        self, claim: str, figure: float, least: float = -math.inf, most: float = math.inf
    ) -> None:
        """Count the bar that a figure lies between `least` and `most`."""
        bar = f"at most {most:g}" if figure > most else f"at least {least:g}"
        found = f"{claim}: {figure:.4g}, and the bar is {bar}"
        miss = self._known.get(claim)
        if least <= figure <= most or miss is None:
            self.check(least <= figure <= most, found)
        elif min(least, miss.worst) <= figure <= max(most, miss.worst):
            self._known_misses.append(f"{found}. {miss.reason}")
        else:
            self._missed.append(f"{found}; worse than the known {miss.worst:g}")

    def verdict(self) -> int:
        """Print what was missed, and return the script's exit status."""
        for claim in self._known_misses:
            print(f"KNOWN MISS: {claim}\n")
        for claim in self._missed:
            print(f"MISSED: {claim}\n")
        known = len(self._known_misses)
        count = self._met + known + len(self._missed)
        print(f"{self._met} of {count} bars met; known misses: {known}.\n", flush=True)
        return int(bool(self._missed))
