"""Markdown tables and verdicts for the validation, benchmark and reproduction scripts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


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


class Bars:
    """Collects the bars that a script holds its figures to."""

    def __init__(self) -> None:
        self._count = 0
        self._missed: list[str] = []

    def check(self, met: object, claim: str) -> None:
        """Count a bar. One that is not `met` fails the script."""
        self._count += 1
        if not met:
            self._missed.append(claim)

    def verdict(self) -> int:
        """Print what was missed, and return the script's exit status."""
        for claim in self._missed:
            print(f"MISSED: {claim}")
        print(f"{self._count - len(self._missed)} of {self._count} bars met.\n", flush=True)
        return int(bool(self._missed))
