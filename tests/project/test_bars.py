"""The verdict of the validation and benchmark scripts."""

import pytest

from tools.reporting import Bars


@pytest.mark.parametrize(("met", "status"), [(False, 1), (True, 0)])
def test_any_miss_is_printed_and_fails_the_script(capsys, met, status):
    bars = Bars()
    bars.check(met, "coverage")
    bars.check(True, "bias")
    assert bars.verdict() == status
    printed = capsys.readouterr().out
    assert ("MISSED: coverage" in printed) != met
    assert f"{2 - status} of 2 bars met" in printed
