"""The verdict of the validation and benchmark scripts."""

import pytest

from tools.reporting import Bars


@pytest.mark.parametrize(("known", "status"), [(False, 1), (True, 0)])
def test_every_miss_is_counted_and_only_an_unknown_one_fails(capsys, known, status):
    bars = Bars()
    bars.check(False, "coverage", known)
    bars.check(True, "bias")
    assert bars.verdict() == status
    printed = capsys.readouterr().out
    assert "MISSED: coverage" in printed and "1 of 2 bars met" in printed
