"""Plot ids match however they were typed, and two plots are never merged."""

import numpy as np
import pytest

from designmap.core.data.ids import match_ids, repeated_ids, unify_ids


@pytest.mark.parametrize(
    ("typed", "listed"),
    [
        *[(typed, "7") for typed in ("7", "7.0", "7,00", "007", " 7\u00a0", "\uff17")],
        *[(typed, "A3") for typed in ("a3", "A 3", "a 03")],
        ("7", "007"),
        ("0", "000"),
        ("2-01", "2 - 1"),
        ("ÖST 1", "öst1"),
        ("1,10", "1.1"),
    ],
)
def test_spellings_of_one_id_match(typed, listed):
    assert match_ids([typed], ["70", listed, "A30"]).tolist() == [1]


@pytest.mark.parametrize(
    ("typed", "listed"),
    [
        ("70", "7"),
        ("1 11", "11 1"),
        ("1 1", "11"),
        ("1.01", "1.1"),
        ("1e1", "10"),
        ("-1", "1"),
        ("", ""),
        ("12345678901234567890", "12345678901234567891"),
    ],
)
def test_different_ids_do_not_match(typed, listed):
    assert match_ids([typed], [listed]).tolist() == [-1]
    assert unify_ids([typed, listed]).tolist() == [typed, listed]


def test_plots_that_the_list_tells_apart_stay_apart():
    listed = ["7", "007", "a1", "A1", "1.1", "1.10"]
    assert match_ids(listed, listed).tolist() == [0, 1, 2, 3, 4, 5]
    assert match_ids(["07", "A 1", "a01", "0 07"], listed).tolist() == [-1, 3, 2, -1]


def test_plot_ten_of_a_cluster_is_not_given_to_plot_one():
    assert match_ids(["1.1", "1.10"], ["1.1"]).tolist() == [0, -1]


def test_spellings_at_different_places_are_different_plots():
    ids = ["a", "a", "A", "b", "B", "B "]
    xy = np.array([(0, 0), (20, 0), (9, 5), (500, 0), (900, 0), (905, 0)], dtype=float)
    assert unify_ids(ids, xy).tolist() == ["a", "a", "a", "b", "B", "B"]
    assert unify_ids(ids, xy * np.nan).tolist() == ["a", "a", "a", "b", "b", "b"]


def test_only_the_same_spelling_is_a_repeat():
    assert repeated_ids(["1", "01", "", "", "1"]).tolist() == [True, False, False, False, True]


def test_any_respelling_finds_its_plot():
    rng = np.random.default_rng(1)
    forms = ["{0}{1}", "{0} {1}", " {0}{1:04d}", "{0}{1} "]
    plots = [(letter, number) for letter in "AB" for number in range(120)]
    rows = rng.integers(len(plots), size=2000)
    typed = [rng.choice(forms).format(*plots[row]) for row in rows]
    typed = [name.lower() if rng.random() < 0.5 else name for name in typed]
    listed = [f"{letter}{number}" for letter, number in plots]
    assert np.array_equal(match_ids(typed, listed), rows)
    assert len(set(zip(unify_ids(typed), rows))) == len(set(unify_ids(typed))) == len(set(rows))
