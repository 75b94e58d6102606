import numpy as np
import pytest

from designmap.core.errors import InputError
from designmap.core.prediction import ErrorEstimator, Function, Method, ProxyModel, Sample, fit_map
from tests import plain

PLACES = plain.stand(99, 12)[0]
DIAMETERS = np.linspace(5, 58, 12)
CURVE = Method(Function.SAMPLE_MEAN, proxy_model=ProxyModel.CURVE)
LINEAR = Method(Function.SAMPLE_MEAN, proxy_model=ProxyModel.LINEAR)


def test_a_proxy_as_it_is_follows_the_case_study():
    xy, _, heights = plain.stand(1, 20)
    guesses, there = heights.round() + 1, np.linspace(10, 25, 12)
    method = Method(1, error=ErrorEstimator.NEAREST_NEIGHBOUR, proxy_model=ProxyModel.AS_IS)
    result = fit_map(Sample(xy, heights, None, guesses), method).predict(PLACES, there)
    errors = np.array([plain.predict(xy, heights - guesses, p, plain.cubic) for p in PLACES])
    nearest = [plain.nearest(xy, heights - guesses, p) for p in PLACES]
    assert result.value == pytest.approx(there + errors)
    assert result.residual == pytest.approx(errors)
    assert result.rmse == pytest.approx(np.abs(errors - nearest))


def test_linear_regression_and_its_leave_one_out_equal_refitted_least_squares():
    rng = np.random.default_rng(2)
    xy, proxies = plain.stand(2, 25)[0], rng.uniform(0, 10, (25, 2))
    marks = 30 + proxies @ [2, -1] + rng.normal(0, 1, 25)
    table = np.column_stack([np.ones(25), proxies])
    fitted = fit_map(Sample(xy, marks, None, proxies), LINEAR)
    assert fitted.predict(xy, proxies).trend == pytest.approx(
        table @ np.linalg.lstsq(table, marks, rcond=None)[0]
    )
    others = ~np.eye(25, dtype=bool)
    refits = [t @ np.linalg.lstsq(table[o], marks[o], rcond=None)[0] for t, o in zip(table, others)]
    assert fitted.held_out == pytest.approx(refits)


@pytest.mark.parametrize(("per_cm", "per_m"), [(1, 1), (10, 1), (1 / 2.54, 3.28), (0.01, 100)])
def test_the_curve_recovers_naslund_in_any_units(per_cm, per_m):
    xy, dbh, heights = plain.stand(3, 30, noise=0)
    fitted = fit_map(Sample(xy, heights * per_m, None, dbh * per_cm))
    assert "height-diameter curve" in fitted.describe()
    value = fitted.predict(PLACES, DIAMETERS * per_cm).value
    assert value == pytest.approx(plain.naslund(DIAMETERS) * per_m, rel=0.02)


def test_the_diameter_is_found_among_several_proxies():
    xy, dbh, heights = plain.stand(4, 60, noise=0.2)
    slope = np.random.default_rng(4).uniform(0, 30, 60)
    fitted = fit_map(Sample(xy, heights + 0.1 * slope, None, np.column_stack([slope, dbh])), CURVE)
    value = fitted.predict(PLACES, np.column_stack([np.full(12, 10), DIAMETERS])).value
    assert value == pytest.approx(plain.naslund(DIAMETERS) + 1, abs=0.6)


def test_species_get_their_own_curves_and_rare_ones_borrow():
    xy, dbh, heights = plain.stand(5, 81, noise=0.5)
    species = np.array(["spruce"] * 40 + ["birch"] * 40 + ["yew"])
    heights[40:80] += plain.naslund(dbh[40:80], 1.2, 0.22) - plain.naslund(dbh[40:80])
    fitted = fit_map(Sample(xy, heights, None, dbh, species), CURVE)
    value = {
        name: fitted.predict(PLACES, DIAMETERS, [name] * 12).value
        for name in ("spruce", "birch", "yew", "unseen")
    }
    assert value["spruce"] == pytest.approx(plain.naslund(DIAMETERS), abs=0.6)
    assert value["birch"] == pytest.approx(plain.naslund(DIAMETERS, 1.2, 0.22), abs=0.6)
    assert value["birch"][-1] < value["unseen"][-1] < value["spruce"][-1]
    assert value["yew"] == pytest.approx(plain.naslund(DIAMETERS), abs=1.5)  # from one tree


@pytest.mark.parametrize(("dbh_cm", "height_m"), [(5, 40), (50, 0), (30, 210), (450, 2.4)])
def test_a_wrong_record_is_named_and_does_not_bend_the_curve(dbh_cm, height_m):
    xy, dbh, heights = plain.stand(6, 31)
    clean = fit_map(Sample(xy[1:], heights[1:], None, dbh[1:]))
    dbh[0], heights[0] = dbh_cm, height_m
    fitted = fit_map(Sample(xy, heights, None, dbh))
    assert np.flatnonzero(fitted.suspects).tolist() == [0]
    expected = clean.predict(PLACES, DIAMETERS).value
    assert fitted.predict(PLACES, DIAMETERS).value == pytest.approx(expected)
    assert fitted.at_sample().value[0] == height_m


def test_ordinary_scatter_and_a_short_species_are_not_suspect():
    for seed in range(30):
        xy, dbh, heights = plain.stand(seed, 40)
        assert not fit_map(Sample(xy, heights, None, dbh), CURVE).suspects.any()
    dbh[:2], heights[:2] = 45, 8
    species = ["yew"] * 2 + ["spruce"] * 38
    assert not fit_map(Sample(xy, heights, None, dbh, species), CURVE).suspects.any()


def test_a_row_without_its_proxy_is_predicted_without_it_and_less_surely():
    xy, dbh, heights = plain.stand(7, 50)
    dbh[3] = np.nan
    there = np.where(np.arange(12) == 5, np.nan, DIAMETERS)
    result = fit_map(Sample(xy, heights, None, dbh)).predict(PLACES, there)
    without = fit_map(Sample(xy, heights)).predict(PLACES)
    assert (result.value[5], result.rmse[5]) == pytest.approx((without.value[5], without.rmse[5]))
    assert np.isnan(result.trend).tolist() == np.isnan(there).tolist()
    assert result.rmse[5] > 2 * np.delete(result.rmse, 5).max()


def test_a_useless_proxy_is_set_aside():
    xy, _, heights = plain.stand(8, 200)
    fitted = fit_map(Sample(xy, heights, None, np.random.default_rng(1).uniform(100, 200, 200)))
    assert "not used" in fitted.advice()[0]


@pytest.mark.parametrize(
    ("model", "proxies", "cause"),
    [
        (ProxyModel.AS_IS, np.ones((6, 2)), "Only one predictor"),
        (ProxyModel.CURVE, np.arange(6.0) - 2, "no negative"),
        (ProxyModel.CURVE, [1, 2, 3, np.nan, np.nan, np.nan], "needs 5"),
        (ProxyModel.AUTOMATIC, np.full(6, np.nan), "Only 0"),
    ],
)
def test_a_proxy_model_that_cannot_be_fitted_is_refused(model, proxies, cause):
    xy, _, heights = plain.stand(9, 6)
    with pytest.raises(InputError, match=cause):
        fit_map(Sample(xy, heights, None, proxies), Method(proxy_model=model))
