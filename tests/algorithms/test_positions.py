"""Positions are read alike from every kind of point geometry."""

import numpy as np
import pytest
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

from designmap.core.errors import InputError
from designmap.gis.log import Log
from designmap.gis.read.points import PointLayer


def positions(*shapes):
    layer = QgsVectorLayer("Point?crs=EPSG:32632", "trees", "memory")
    features = [QgsFeature() for _ in shapes]
    for feature, shape in zip(features, shapes):
        feature.setGeometry(QgsGeometry.fromWkt(shape))
    assert layer.dataProvider().addFeatures(features)[0]
    context = QgsProcessingContext()
    source = QgsProcessingFeatureSource(layer, context)
    return PointLayer(source, [], context, Log(QgsProcessingFeedback()), lambda share: None).xy


KINDS = ["Point ({})", "PointZ ({} 7)", "PointM ({} 7)", "PointZM ({} 7 8)", "MultiPoint (({}))"]


@pytest.mark.parametrize("first", KINDS)
def test_heights_measures_and_multipoints_leave_x_and_y_as_they_are(first):
    xy = np.random.default_rng(1).uniform(0, 100, (6, 2)) + np.array([500_000, 5_000_000])
    shapes = [kind.format(f"{x:.17g} {y:.17g}") for kind, (x, y) in zip([first, *KINDS], xy)]
    assert np.array_equal(positions(*shapes), xy)


def test_a_row_without_a_point_does_not_hide_one_with_two():
    with pytest.raises(InputError, match="row 3"):
        positions("Point (500000 5000000)", "", "MultiPoint ((500001 5000000), (500002 5000000))")
