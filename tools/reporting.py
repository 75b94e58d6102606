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
        self._failed = False

    def check(self, met: object, claim: str, known_limit: bool = False) -> None:
        """A miss that the manual gives as a `known_limit` is counted, but does not fail the run."""
        self._count += 1
        if not met:
            self._missed.append(f"{claim} (a known limit)" if known_limit else claim)
            self._failed |= not known_limit

    def verdict(self) -> int:
        """Print what was missed, and return the script's exit status."""
        for claim in self._missed:
            print(f"MISSED: {claim}")
        print(f"{self._count - len(self._missed)} of {self._count} bars met.\n", flush=True)
        return int(self._failed)
