"""The survey table."""

import numpy as np
import pytest

from designmap.core import InputError
from designmap.core.data.survey import Survey

LABELS = ("groups", "plots", "clusters", "stands", "strata", "domains")


def test_only_the_marks_are_needed():
    survey = Survey([1.0, np.nan, 3.0])
    assert survey.measured.tolist() == [True, False, True]
    assert not survey.located.any()
    assert survey.proxies.shape == (3, 0)


def test_a_subset_keeps_every_column_in_step():
    labels = {name: [f"{name}{row}" for row in range(3)] for name in LABELS}
    survey = Survey(
        [1, 2, 3],
        [[0, 0], [1, 1], [2, 2]],
        probabilities=[0.1, 0.2, 0.3],
        proxies=[10, 20, 30],
        selected=[True, False, True],
        **labels,
    )
    subset = survey.subset(np.array([2, 0]))
    for name, values in survey.columns().items():
        assert subset.columns()[name].tolist() == [values.tolist()[2], values.tolist()[0]]


def test_replacing_a_column_leaves_the_table_as_it_was():
    survey = Survey([1, 2], proxies=[3, 4])
    assert survey.replace(proxies=None).proxies.shape == (2, 0)
    assert survey.proxies.tolist() == [[3], [4]]


@pytest.mark.parametrize("name", ["xy", "probabilities", "proxies", "selected", *LABELS])
def test_a_column_of_another_length_is_refused(name):
    with pytest.raises(InputError):
        Survey([1, 2, 3], **{name: [1, 1]})
