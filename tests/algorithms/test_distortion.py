"""The same plots give the same total in every CRS, and true grids are left as they are."""

import numpy as np
import pytest
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from designmap.gis.crs.distortion import distortion_of
from designmap.gis.crs.plane import Plane
from designmap.gis.log import Log
from tests.support import Recorder, point_layer, polygon_layer, run

SQUARE = np.array([(-500, -500), (500, -500), (500, 500), (-500, 500), (-500, -500)], float)
PLOTS = np.random.default_rng(3).uniform(-490, 490, (30, 2))
VOLUMES = np.linspace(100, 300, 30)
TOTAL = 200 * 100  # a mean of 200 on 100 ha
MERCATOR_FEET = "+proj=merc +datum=WGS84 +units=ft"


def placed(metres, place, crs):
    """Metres on the ground around a longitude and latitude, as coordinates in a CRS."""
    ground = osr.SpatialReference()
    ground.ImportFromProj4("+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84".format(*place))
    target = osr.SpatialReference()
    target.SetFromUserInput(crs)
    target.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    transformation = osr.CoordinateTransformation(ground, target)
    return np.array(transformation.TransformPoints(metres.tolist()))[:, :2]


def named(crs):
    return f"PROJ:{crs}" if crs.startswith("+") else crs


def stand(place, crs, labelled=True):
    ring = ", ".join(f"{x} {y}" for x, y in placed(SQUARE, place, crs))
    return polygon_layer(f"POLYGON(({ring}))", crs=named(crs) if labelled else None)


def plots(place, crs, **more):
    return point_layer(placed(PLOTS, place, crs), named(crs), volume=VOLUMES, **more)


def total(layer, boundary, log=None, **more):
    job = {"INPUT": layer, "BOUNDARY": boundary, "MARK": "volume"}
    return run("estimateareatotal", log, **job, **more)["TOTAL"]


def plane_of(xy, crs, log=None):
    crs = QgsCoordinateReferenceSystem(named(crs))
    return Plane.for_layer(
        "plots", crs, xy, QgsCoordinateTransformContext(), Log(log or Recorder())
    )


def test_the_distortion_is_that_of_the_formulas_for_a_sphere():
    context = QgsCoordinateTransformContext()
    for crs, area in (("EPSG:3395", 3), ("+proj=cea +datum=WGS84", 0)):
        xy = placed(PLOTS, (15, 60), crs)
        found = distortion_of(QgsCoordinateReferenceSystem(named(crs)), xy, context)
        assert found == pytest.approx((1, area), abs=0.025)  # 1/cos 60° = 2


@pytest.mark.parametrize(
    ("crs", "place"),
    [
        ("EPSG:3395", (15, 60)),
        ("EPSG:3395", (179.999, -45)),
        ("EPSG:4087", (15, 60)),
        ("EPSG:6933", (15, 60)),  # true areas, but twice as wide as high
        ("EPSG:3347", (-100, 62)),
        ("EPSG:3413", (-150, 62)),
        ("EPSG:3413", (0, 90)),
        ("EPSG:3031", (40, -89.999)),
        ("EPSG:32632", (35, 45)),
        (MERCATOR_FEET, (15, 60)),
    ],
)
def test_a_distorting_crs_gives_true_distances_and_totals(crs, place):
    xy = placed(PLOTS, place, crs)
    plane = plane_of(xy, crs)
    assert plane.metres_per_unit == pytest.approx(0.3048 if crs == MERCATOR_FEET else 1)
    moved = plane.points_from(xy, QgsCoordinateReferenceSystem(named(crs)))
    lengths = np.hypot(*np.diff(moved, axis=0).T) * plane.metres_per_unit
    assert lengths == pytest.approx(np.hypot(*np.diff(PLOTS, axis=0).T), rel=0.001)
    assert total(plots(place, crs), stand(place, crs)) == pytest.approx(TOTAL, rel=0.002)


@pytest.mark.parametrize(
    ("crs", "place"),
    [
        ("EPSG:32632", (11.9, 45)),
        ("EPSG:25833", (5, 60.4)),
        ("EPSG:25833", (31, 70.3)),
        ("EPSG:2154", (9.2, 41.5)),
        ("EPSG:27700", (-7, 57.5)),
        ("EPSG:31467", (9, 50)),
        ("EPSG:5514", (15, 50)),
        ("EPSG:2263", (-73.5, 40.8)),
        ("EPSG:3035", (-8.5, 38)),
        ("EPSG:5070", (-122, 48)),
    ],
)
def test_national_grids_are_worked_in_as_they_are(crs, place):
    log = Recorder()
    assert plane_of(placed(PLOTS, place, crs), crs, log).crs.authid() == crs
    assert not log.infos + log.warnings


@pytest.mark.parametrize("crs", ["EPSG:31467", "EPSG:2154", 'WKT:LOCAL_CS["site",UNIT["m",1]]'])
@pytest.mark.parametrize("scale", [1, 0.05])
def test_a_local_grid_is_not_rescaled_for_the_crs_it_claims(crs, scale):
    assert not plane_of(scale * (PLOTS + 1000), crs).differs_from(QgsCoordinateReferenceSystem(crs))


def test_a_layer_too_wide_for_any_plane_gets_a_warning():
    log = Recorder()
    plane_of(placed(PLOTS * 5000, (-95, 60), "EPSG:3347"), "EPSG:3347", log)
    assert log.codes == {"too-wide"}


@pytest.mark.parametrize("seed", range(8))
def test_a_zone_is_not_changed_for_its_twin_across_the_equator(seed):
    xy = np.random.default_rng(seed).uniform(-3e5, 3e5, (20, 2)) + np.array([500_000, -400_000])
    xy[:2, 0] = (-300_000, 1_300_000)
    assert plane_of(xy, "EPSG:32632").crs.authid() == "EPSG:32632"


def test_plots_and_boundary_may_differ_in_crs():
    place = (15, 60)
    for layer, boundary in (
        (plots(place, "EPSG:32633"), stand(place, "EPSG:3395")),
        (plots(place, "EPSG:3395"), stand(place, "EPSG:4326")),
        (plots(place, "EPSG:3395"), stand(place, "EPSG:3395", labelled=False)),
    ):
        assert total(layer, boundary) == pytest.approx(TOTAL, rel=0.002)
    log = Recorder()
    unlabelled = point_layer(placed(PLOTS, place, "EPSG:3395"), None, volume=VOLUMES)
    total(unlabelled, stand(place, "EPSG:3395"), log)
    assert "EPSG:3395" in log.said("distorted-crs")


@pytest.mark.parametrize(
    ("drawn_in", "plots_in", "boundary_in"),
    [
        ("EPSG:3395", "EPSG:3395", "EPSG:3395"),
        ("EPSG:3395", "EPSG:4326", "EPSG:3395"),
        ("EPSG:32618", "EPSG:3395", "EPSG:3395"),
        ("EPSG:2263", "EPSG:2263", "EPSG:32618"),
        ("EPSG:2263", "EPSG:32618", "EPSG:2263"),
        ("EPSG:32618", "EPSG:2263", "EPSG:4326"),
    ],
)
def test_densities_per_square_unit_of_another_crs_are_converted(drawn_in, plots_in, boundary_in):
    place = (-73.5, 40.8)
    area = next(stand(place, drawn_in).getFeatures()).geometry().area()
    layer = plots(place, plots_in, density=[len(PLOTS) / area] * len(PLOTS))
    found = total(layer, stand(place, boundary_in), PROBABILITY="density")
    assert found == pytest.approx(TOTAL, rel=0.002)
