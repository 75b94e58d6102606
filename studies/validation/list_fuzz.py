"""Mutated and exhausting lists must end in a table or a refusal, and soon."""

from __future__ import annotations

import sys
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from tests.list_fuzz import exhausting, mutated, originals, outcome
from tools.qgis_session import start
from tools.reporting import Bars, print_table

MOST_SECONDS = 10
"""Of processor time for one file, none of which is larger than a megabyte."""


def tally(
    kind: str, files: Iterable[bytes], path: Path, rng: np.random.Generator | None, bars: Bars
) -> tuple[object, ...]:
    """Read each file, and give the table's row for them."""
    counts: Counter[str] = Counter()
    slowest = 0.0
    for data in files:
        try:
            result, seconds = outcome(data, path, rng)
        except Exception:  # noqa: BLE001 (what the study counts)
            print(traceback.format_exc(limit=-2))
            counts["failure"] += 1
        else:
            counts[result] += 1
            slowest = max(slowest, seconds)
    bars.check(not counts["failure"], f"{kind}: only tables and refusals")
    bars.check(slowest < MOST_SECONDS, f"{kind}: each in under {MOST_SECONDS} s")
    return kind, counts["table"], counts["refusal"], counts["failure"], slowest


def main(count: int = 5000, seed: int = 2) -> int:
    start()
    warnings.simplefilter("error", RuntimeWarning)  # an overflow is a failure too
    rng = np.random.default_rng(seed)
    bars = Bars()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "list"
        for kind, files in originals().items():
            mutants = (mutated(files[n % len(files)], rng) for n in range(count))
            rows.append(tally(kind, mutants, path, rng, bars))
        rows.append(tally("made to exhaust", exhausting(scale=5).values(), path, None, bars))
    print_table(("Files", "Tables", "Refusals", "Other endings", "Slowest (s)"), rows)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
