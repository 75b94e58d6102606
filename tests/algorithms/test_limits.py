"""The limits of the manual that `test_confined.py` does not reach."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from designmap.core import limits
from tests.support import point_layer
from tests.whole_toolbox import CORNER, definitions, run_job


@pytest.mark.parametrize("name", ["importtable", "predictpoints"])
def test_too_many_rows_of_a_list_or_points_of_a_layer(monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_POINTS", 5)
    with pytest.raises(QgsProcessingException, match="limit of 5"):
        run_job(name)


@pytest.mark.parametrize(("limit", "design"), [(50_000, "simple"), (20_000, "pivotal")])
def test_too_many_points_for_bias_and_variance(limit, design):
    rng = np.random.default_rng(1)
    xy = CORNER + rng.uniform(0, 1000, (limit + 1, 2))
    layer = point_layer(xy, height=rng.uniform(10, 30, limit + 1))
    options = definitions("designmoments")["DESIGN"].options()
    position = next(index for index, label in enumerate(options) if design in label.lower())
    with pytest.raises(QgsProcessingException, match=f"{limit:,}"):
        run_job("designmoments", INPUT=layer, DESIGN=position)
