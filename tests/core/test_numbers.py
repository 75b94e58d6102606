import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from designmap.tables.numbers import decimal_marks, is_missing, parse_numbers

NAN = math.nan
MISSING = "|  |NA|n/a|N. A.|NaN|<Null>|-|—|?|.|#N/A|#NV|k.A.|n.d.|s/d|Sem dados|\u00a0"
UNREADABLE = "21.5 m|>30|inf|-Infinity|1e999|1_000|12-14|1,2,3|1.23.4|2 4|5%|#12|m²"


@pytest.mark.parametrize("text", MISSING.split("|"))
def test_words_for_missing_are_nan_and_no_error(text):
    parsed = parse_numbers(["1", text])
    assert is_missing(text)
    assert_array_equal(parsed.values, [1, NAN])
    assert parsed.unreadable.size == parsed.ambiguous.size == 0


@pytest.mark.parametrize("text", UNREADABLE.split("|"))
def test_other_text_is_unreadable(text):
    parsed = parse_numbers(["1", text, ""])
    assert_array_equal(parsed.values, [1, NAN, NAN])
    assert parsed.unreadable.tolist() == [1]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ([" 24,2", "17.1\u00a0", "0", "+3", "\u22124,5"], [24.2, 17.1, 0, 3, -4.5]),
        ([",5", "5.", "1,5E+03"], [0.5, 5, 1500]),
        (["5.005.008,1", "5,005,008.1", "5 005 008,1", "5'005'008.1"], [5005008.1] * 4),
        (["1,234", "0,987"], [1.234, 0.987]),
        (["1,234", "987.5"], [1234, 987.5]),
        (["1.001", "987,5"], [1001, 987.5]),
        (["999,234", "1,002,345"], [999234, 1002345]),
        (["1.234", "2.345", "3"], [1.234, 2.345, 3]),
    ],
)
def test_the_column_settles_its_separators(texts, expected):
    assert parse_numbers(texts).values.tolist() == expected


@pytest.mark.parametrize(
    "texts",
    [["1,234"], ["1,234", "12"], ["1,234", "2.5"], ["1,234", "2,5", "3.5"], ["1.234", "850"]],
)
def test_an_unsettled_cell_is_not_guessed_until_the_mark_is_named(texts):
    parsed = parse_numbers(texts)
    assert parsed.ambiguous.tolist() == [0]
    assert math.isnan(parsed.values[0])
    mark = texts[0][1]
    assert parse_numbers(texts, decimal=mark).values[0] == 1.234
    assert parse_numbers(texts, decimal=".,".replace(mark, "")).values[0] == 1234


def test_other_columns_confirm_a_decimal_mark_but_never_make_thousands():
    assert decimal_marks(["24,2", "1.234", "oak"]) == {","}
    assert parse_numbers(["1,234"], nearby=",").values[0] == 1.234
    assert parse_numbers(["1,234"], nearby=".").ambiguous.size == 1
    assert parse_numbers(["1.234"], nearby=",").ambiguous.size == 1


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1),
    st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]),
)
def test_formatted_numbers_come_back(hundredths, marks):
    numbers = [count / 100 for count in hundredths]
    texts = [f"{number:,.2f}".translate(str.maketrans(",.", marks)) for number in numbers]
    assert parse_numbers(texts).values.tolist() == numbers


@given(st.lists(st.text("0123456789.,-+e '", max_size=9)))
def test_every_cell_is_a_number_missing_or_reported(texts):
    values, unreadable, ambiguous, _ = parse_numbers(texts)
    for row, text in enumerate(texts):
        fates = [math.isfinite(values[row]), is_missing(text), row in unreadable, row in ambiguous]
        assert sum(fates) == 1


@given(st.lists(st.from_regex(r"-?[0-9]{0,4}[.,]?[0-9]{0,4}", fullmatch=True), max_size=4))
def test_a_word_for_missing_changes_no_other_cell(texts):
    assert_array_equal(parse_numbers([*texts, "NA"]).values[:-1], parse_numbers(texts).values)
