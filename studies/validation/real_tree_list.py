"""Import the published tree list of the Western Experimental Forest, and compare every cell."""

from __future__ import annotations

import csv

from designmap.gis.compat import is_null
from studies import outside
from tools.qgis_session import run
from tools.reporting import Bars, print_table

LIST = "field-files/WEF.dat.csv"
TEXT = ("Species", "Live_dead", "Stump")


def expected_rows() -> list[dict[str, object]]:
    """The file read plainly, by someone who knows its form."""
    with outside.path(LIST).open(newline="", encoding="ascii") as stream:
        return [
            {
                name: None if cell in ("", "NA") else cell if name in TEXT else float(cell)
                for name, cell in row.items()
            }
            for row in csv.DictReader(stream, delimiter=";")
        ]


def main() -> int:
    result = run("importtable", INPUT=outside.path(LIST), NO_LOCATION="TEMPORARY_OUTPUT")
    rows, bars, table = expected_rows(), Bars(), []
    for output, located, count in (("OUTPUT", True, 2314), ("NO_LOCATION", False, 108)):
        wanted = [row for row in rows if (row["East_m"] is not None) == located]
        features = list(result[output].getFeatures())
        wrong = sum(
            (None if is_null(feature[name]) else feature[name]) != value
            for feature, row in zip(features, wanted)
            for name, value in row.items()
        )
        table.append((output, len(features), count, wrong))
        bars.check(len(features) == count and not wrong, f"{output} holds the file's {count} rows")
    points = result["OUTPUT"].getFeatures()
    bars.check(
        all(tuple(f.geometry().asPoint()) == (f["East_m"], f["North_m"]) for f in points),
        "each point lies at East_m, North_m",
    )
    bars.check(result["SKIPPED"] == 108, "SKIPPED is 108")
    print_table(("Output", "Rows", "Expected", "Cells that differ"), table)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
