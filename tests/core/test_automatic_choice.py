import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designmap.core.errors import InputError
from designmap.core.prediction import Function, Method, Sample, compare_methods, fit_map
from tests import plain


def test_noise_mostly_gives_a_flat_map_and_says_why():
    fits = [fit_map(Sample(*plain.stand(seed, 60)[::2])) for seed in range(40)]
    flat = [fit for fit in fits if "flat" in fit.describe()]
    assert len(flat) >= 32
    assert any("predictor" in note for note in flat[0].advice())
    assert flat[0].predict([[650_010, 5_005_020]]).value == pytest.approx(
        flat[0].sample.marks.mean()
    )


def test_a_smooth_mark_is_mapped_better_than_by_the_published_power():
    xy, places = plain.stand(1, 100)[0], plain.stand(2, 500)[0]
    sample = Sample(xy, plain.hill(xy))
    automatic, cubic = fit_map(sample), fit_map(sample, Method(Function.INVERSE_DISTANCE))
    errors = [plain.rms(f.predict(places).value - plain.hill(places)) for f in (automatic, cubic)]
    assert errors[0] < errors[1]
    assert "lower than the sample mean" in automatic.describe()


@pytest.mark.parametrize("noise", [0, 2, 6])
def test_the_searched_power_and_bandwidth_are_at_the_least_leave_one_out_error(noise):
    xy = plain.stand(3, 50)[0]
    marks = plain.hill(xy) + np.random.default_rng(3).normal(0, noise, 50) + 20
    kernels = {
        Function.INVERSE_DISTANCE: [lambda d, p=p: d**-p for p in np.linspace(0.5, 12, 24)],
        Function.GAUSSIAN: [
            lambda d, r=r: np.exp(-(d**2) / (2 * r**2)) for r in np.geomspace(4, 40, 24)
        ],
    }
    for function, weights in kernels.items():
        least = min(plain.rms(plain.leave_one_out(xy, marks, w) - marks) for w in weights)
        fitted = fit_map(Sample(xy, marks), Method(function, power=0))
        assert fitted.cv_rmse == pytest.approx(least, rel=0.01)


def test_the_papers_functions_ignore_probabilities_and_the_mean_does_not():
    xy, dbh, heights = plain.stand(4, 30)
    sample, place = Sample(xy, heights, dbh / 100), (650_050, 5_005_050)
    cubic = fit_map(sample, Method(Function.INVERSE_DISTANCE)).predict([place])
    assert cubic.value == pytest.approx(plain.predict(xy, heights, place, plain.cubic))
    mean = fit_map(sample, Method(Function.SAMPLE_MEAN)).predict([place])
    assert mean.value == pytest.approx((heights / dbh).sum() / (1 / dbh).sum())


def test_a_3p_sample_of_tall_trees_does_not_lift_the_map():
    rng = np.random.default_rng(5)
    xy = plain.stand(5, 4000)[0]
    marks = plain.hill(xy) * rng.uniform(0.2, 1.8, 4000)
    pi = 600 * marks / marks.sum()
    drawn = rng.random(4000) < pi
    fitted = fit_map(Sample(xy[drawn], marks[drawn], pi[drawn]))
    assert "weighted" in fitted.describe()
    assert marks[drawn].mean() > 1.2 * marks.mean()
    assert fitted.predict(xy[~drawn]).value.mean() == pytest.approx(marks.mean(), rel=0.06)


@given(st.integers(0, 10_000), st.integers(2, 40), st.booleans())
def test_row_order_shifts_and_units_change_nothing(seed, count, with_proxy):
    xy, dbh, heights = plain.stand(seed, count + 10)
    heights = heights + plain.hill(xy)
    proxies = dbh[:, None] if with_proxy else np.empty((len(xy), 0))
    order = np.random.default_rng(seed).permutation(count)
    first = fit_map(Sample(xy[:count], heights[:count], None, proxies[:count]))
    moved, feet, millimetres = (xy - xy[0]) * 4, heights * 3.28, proxies * 1000
    second = fit_map(Sample(moved[order], feet[order], None, millimetres[order]))
    if "as it is" not in first.describe():  # that one model does depend on units
        a = first.predict(xy[count:], proxies[count:])
        b = second.predict(moved[count:], millimetres[count:])
        for name in ("value", "rmse", "high"):
            assert getattr(b, name) == pytest.approx(3.28 * getattr(a, name), rel=1e-5)
        assert second.held_out == pytest.approx(3.28 * first.held_out[order], rel=1e-5)


@pytest.mark.parametrize("function", list(Function))
@pytest.mark.parametrize("layout", ["line", "one place", "twins", "constant", "zeros", "two"])
def test_degenerate_samples_give_finite_results(function, layout):
    xy, dbh, marks = plain.stand(6, 2 if layout == "two" else 24)
    if layout == "line":
        xy[:, 1] = xy[0, 1]
    if layout == "one place":
        xy[:] = xy[0]
    if layout == "twins":
        xy[12:] = xy[:12]
    if layout in ("constant", "zeros"):
        marks[:] = 20.1 * (layout == "constant")
    places = np.vstack([xy[:2], plain.stand(7, 8)[0]])
    for known, there in ((None, None), (dbh, np.linspace(0, 90, 10)), (0 * dbh, np.ones(10))):
        with np.errstate(divide="raise", invalid="raise"):
            fitted = fit_map(Sample(xy, marks, None, known), Method(function))
            result = fitted.predict(places, there)
        if layout == "zeros":  # they do not show how large the value is where it occurs
            assert (result.value == 0).all() and np.isnan(result.rmse).all()
            assert [finding.code for finding in fitted.advice()] == ["all-zero"]
            continue
        assert np.isfinite([result.value, result.rmse, result.low, result.high]).all()
        if np.ptp(marks) == 0:
            assert result.value == pytest.approx(marks[0]) and result.rmse.max() < 1e-9
            assert "same" in fitted.advice()[0]


def test_comparison_scores_follow_their_definitions():
    xy, dbh, heights = plain.stand(8, 40)
    scores = compare_methods(Sample(xy, heights, None, dbh))
    cubic = next(score for score in scores if score.label == "Inverse distance with power 3")
    errors = plain.leave_one_out(xy, heights, plain.cubic) - heights
    r2 = 1 - np.mean(errors**2) / heights.var()
    assert cubic[1:5] == pytest.approx(
        (plain.rms(errors), np.abs(errors).mean(), errors.mean(), r2)
    )
    assert "curve" in scores[0].label
    assert any("height-diameter curve" in score.label for score in scores)
    assert [score.rmse for score in scores] == sorted(score.rmse for score in scores)
    assert any("model-based" in score.label for score in scores)


@pytest.mark.parametrize(
    "settings", [{"power": -1}, {"bandwidth": np.nan}, {"confidence": 0.95}, {"function": 9}]
)
def test_impossible_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Method(**settings)
