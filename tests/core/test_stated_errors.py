import numpy as np
import pytest
from scipy import stats

from designmap.core.data.grid import Bounds, Grid
from designmap.core.prediction import ErrorEstimator, Function, Method, Sample, fit_map
from tests import plain

AREA = Bounds(650_000, 5_005_000, 650_100, 5_005_100)


def test_the_published_estimator_is_equation_5_1():
    (xy, _, heights), places = plain.stand(1, 25), plain.stand(2, 10)[0]
    method = Method(
        Function.INVERSE_DISTANCE, error=ErrorEstimator.NEAREST_NEIGHBOUR, confidence=90
    )
    fitted = fit_map(Sample(xy, heights), method)
    result = fitted.predict(places)
    gaps = [
        plain.predict(xy, heights, p, plain.cubic) - plain.nearest(xy, heights, p) for p in places
    ]
    assert result.rmse == pytest.approx(np.abs(gaps))
    assert result.high == pytest.approx(result.value + 1.6448536 * result.rmse)
    others = [plain.nearest(xy[o], heights[o], p) for o, p in zip(~np.eye(25, dtype=bool), xy)]
    assert fitted.at_sample().rmse == pytest.approx(np.abs(heights - others))


@pytest.mark.parametrize("confidence", [80, 95])
@pytest.mark.parametrize("kind", ["noise", "hill", "proxy"])
def test_stated_errors_and_intervals_match_the_true_ones(kind, confidence):
    errors, stated, held = [], [], []
    for seed in range(60):
        xy, dbh, marks = plain.stand(seed, 240)
        marks = plain.hill(xy) + marks / 5 if kind == "hill" else marks
        proxies = dbh[:, None] if kind == "proxy" else np.empty((240, 0))
        sample = Sample(xy[:40], marks[:40], None, proxies[:40])
        result = fit_map(sample, Method(confidence=confidence)).predict(xy[40:], proxies[40:])
        errors.append(result.value - marks[40:])
        stated.append(result.rmse)
        held.append((result.low <= marks[40:]) & (marks[40:] <= result.high))
    assert 0.9 < plain.rms(stated) / plain.rms(errors) < 1.15
    assert 100 * np.mean(held) == pytest.approx(confidence, abs=3)


def test_the_error_map_finds_the_rough_half_of_a_stand():
    xy = plain.stand(3, 400)[0]
    marks = 50 + np.random.default_rng(3).normal(0, np.where(xy[:, 0] < 650_050, 1, 5))
    calm, rough = (
        fit_map(Sample(xy, marks)).predict([[650_015, 5_005_050], [650_085, 5_005_050]]).rmse
    )
    assert calm < 2.2 and 4 < rough < 6


def test_tall_trees_get_the_larger_error_that_they_have():
    xy, dbh, heights = plain.stand(4, 300, noise=0)
    heights *= np.random.default_rng(4).normal(1, 0.1, 300)
    result = fit_map(Sample(xy, heights, None, dbh)).predict(xy[[0, 0]] + 1, [8, 55])
    assert result.rmse == pytest.approx(0.1 * plain.naslund(np.array([8, 55])), rel=0.3)


@pytest.mark.parametrize("function", [Function.AUTOMATIC, Function.SAMPLE_MEAN])
def test_the_error_grows_beyond_the_distances_that_were_tested(function):
    xy = plain.stand(5, 80)[0]
    fitted = fit_map(Sample(xy, plain.hill(xy)), Method(function))
    rmse = fitted.predict([[650_100 + d, 5_005_050] for d in (-10, 25, 50, 500)]).rmse
    assert (np.diff(rmse) > 0).all() and rmse[-1] > plain.hill(xy).std()


def test_the_error_grows_for_a_proxy_far_beyond_those_measured():
    xy, dbh, heights = plain.stand(6, 30)
    fitted = fit_map(Sample(xy, heights, None, dbh), Method(proxy_model=2))
    usual, beyond = fitted.predict(xy[[0, 0]] + 1, [dbh.max(), 300]).rmse
    assert beyond > 2 * usual


def test_the_rmse_raster_has_no_steps_and_equals_the_points():
    xy, _, noise = plain.stand(7, 60)
    fitted = fit_map(Sample(xy, plain.hill(xy) + noise / 10))
    coarse, fine = (fitted.predict_grid(Grid.covering(AREA, size))[1] for size in (1, 0.25))
    # A step would stay as high on a finer grid; a slope falls with the cell size.
    for axis in (0, 1):
        assert (
            np.abs(np.diff(fine, axis=axis)).max() < 0.4 * np.abs(np.diff(coarse, axis=axis)).max()
        )
    points = fitted.predict(Grid.covering(AREA, 1).centres())
    assert coarse.ravel() == pytest.approx(points.rmse)


def test_a_measured_tree_is_sure_and_another_stem_at_its_position_is_not():
    xy, _, heights = plain.stand(8, 40)
    fitted = fit_map(Sample(xy, heights), Method(Function.INVERSE_DISTANCE))
    own, twins = fitted.at_sample(), fitted.predict(xy)
    assert (own.rmse == 0).all() and (own.low == heights).all() and (own.high == heights).all()
    assert twins.value == pytest.approx(heights) and twins.rmse.min() > 1


def test_positive_marks_give_no_negative_prediction_or_limit_and_others_may():
    xy, dbh, heights = plain.stand(9, 40)
    method = Method(proxy_model=2)
    result = fit_map(Sample(xy, heights, None, dbh), method).predict(xy[:2] + 1, [-200, -20])
    assert result.value.min() == 0 and result.low.min() == 0
    shifted = fit_map(Sample(xy, heights - 15, None, dbh), method)
    assert shifted.predict(xy[:1] + 1, [1]).value[0] < 0


def test_a_small_sample_uses_students_t_and_says_so():
    xy, _, heights = plain.stand(10, 8)
    fitted = fit_map(Sample(xy, heights))
    result = fitted.predict(xy + 1)
    assert (result.high - result.value) / result.rmse == pytest.approx(stats.t.ppf(0.975, 7))
    assert any("Student" in note for note in fitted.advice())
