"""The verdict of the validation and benchmark scripts."""

import pytest

from tools.reporting import Bars, Miss


@pytest.mark.parametrize(("met", "status"), [(False, 1), (True, 0)])
def test_any_miss_is_printed_and_fails_the_script(capsys, met, status):
    bars = Bars()
    bars.check(met, "coverage")
    bars.check(True, "bias")
    assert bars.verdict() == status
    printed = capsys.readouterr().out
    assert ("MISSED: coverage" in printed) != met
    assert f"{2 - status} of 2 bars met" in printed


@pytest.mark.parametrize(
    ("figure", "verdict"),
    [
        (93, "1 of 1 bars met; known misses: 0"),
        (85, "KNOWN MISS: coverage: 85, and the bar is at least 92. One grid cannot show it."),
        (79, "MISSED: coverage: 79, and the bar is at least 92; worse than the known 80"),
        (100, "MISSED: coverage: 100, and the bar is at most 99"),
        (float("nan"), "MISSED: coverage: nan"),
    ],
)
def test_a_known_miss_fails_only_if_it_gets_worse(capsys, figure, verdict):
    bars = Bars({"coverage": Miss(80, "One grid cannot show it.")})
    bars.hold("coverage", figure, least=92, most=99)
    assert bars.verdict() == verdict.startswith("MISSED")
    assert verdict in capsys.readouterr().out
