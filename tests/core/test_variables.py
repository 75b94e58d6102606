"""Variables, their record in a layer, and what names say of them."""

import numpy as np
import pytest

from designmap.core import InputError, Method, Sample, Survey, fit_map
from designmap.core.data.variables import Quantity, Variable
from designmap.core.prediction.trend.growth import Growth
from designmap.tables.quantities import named_variable
from designmap.tables.record import LayerMeaning, RowsAre


def test_a_survey_keeps_all_its_variables_through_subsets_and_changes():
    variables = [Variable(name) for name in "abc"]
    survey = Survey([1, 2, 3], further=[[4, 7], [5, np.nan], [6, 9]], variables=variables)
    changed = survey.subset(np.array([2, 1])).replace(proxies=[8, 8])
    last = changed.followed_by(Survey([np.nan], proxies=[1])).of_variable(2)
    assert np.array_equal(last.values, [[9], [np.nan], [np.nan]], equal_nan=True)
    assert last.variables == (variables[2],)
    with pytest.raises(InputError):
        Survey([1, 2], variables=variables)


@pytest.mark.parametrize(
    ("name", "alias", "kind", "heading"),
    [
        ("Höhe", "", "HEIGHT", "Höhe"),
        ("h_t", "", "HEIGHT", "h_t"),
        ("dbh_in", "", "DIAMETER", "dbh (in)"),
        ("mean_height", "", "STAND_HEIGHT", "mean_height"),
        ("zq95", "", "STAND_HEIGHT", "zq95"),
        ("vol_ha", "", "PER_AREA", "vol/ha"),
        ("tpa", "", "PER_AREA", "tpa/ac"),
        ("yield_m3", "", "VOLUME", "yield (m³)"),
        ("b", "Biomass [Mg/ha]", "PER_AREA", "Biomass (Mg/ha)"),
        ("f3", "Height (total, ft)", "HEIGHT", "Height (total, ft)"),
        ("h", "Height (2020)", "HEIGHT", "Height (2020)"),
        ("tree_no", "", "ID", "tree_no"),
        ("Northing", "", "COORDINATE", "Northing"),
        ("e", "", "UNKNOWN", "e"),
        ("zinc", "", "UNKNOWN", "zinc"),
    ],
)
def test_what_a_name_says(name, alias, kind, heading):
    variable = named_variable(name, alias, ["Easting", "Northing", "plot"])
    assert (variable.kind.name, variable.heading) == (kind, heading)


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        ("height_m", "height (m)"),
        ("HEIGHT_M", "HEIGHT (m)"),
        ("dbhcm", "dbh (cm)"),
        ("diam_m", "diam (m)"),
        ("height_m (m)", "height (m)"),
        ("Height (in metres)", "Height (m)"),
        ("Diameter in inches", "Diameter (in)"),
        ("dbh_cm_mean", "dbh_mean (cm)"),
        ("height_m_2020", "height_2020 (m)"),
        ("height_m_2", "height_2 (m)"),  # a second field of that name
        ("vol_m_3", "vol (m³)"),
        ("vol_m3ha", "vol (m³/ha)"),
        ("Volume (m^3/ha)", "Volume (m³/ha)"),
        ("BA sq ft per acre", "BA (ft²/ac)"),
        ("Stems per ha", "Stems/ha"),
        ("dbh_4.5ft", "dbh_4.5ft"),  # where the stem was measured
        ("d13_cm", "d13 (cm)"),
    ],
)
def test_a_heading_names_the_unit_once(name, heading):
    variable = named_variable(name)
    assert variable.heading == heading
    assert variable.derived("pred", "prediction").heading == f"{heading}: prediction"


@pytest.mark.parametrize("seed", range(20))
def test_any_record_fits_a_shapefile_and_reads_back(seed):
    rng = np.random.default_rng(seed)
    letters = list("abÄ木;=,: %/'")
    variables = [
        Variable(
            f"{''.join(rng.choice(letters, 8))}{number}",
            Quantity(rng.integers(2, 4)),
            str(rng.choice(["", "m³/ha", "%", "/ac"])),
        )
        for number in range(rng.integers(1, 300))
    ]
    meaning = LayerMeaning(RowsAre.PLOTS, "ac", 404.6856, variables)
    texts = meaning.texts()
    assert all(text.isascii() and len(text) <= 254 for text in texts)
    assert LayerMeaning.read([text] for text in texts) == meaning


def test_a_later_record_wins_and_rows_that_disagree_say_nothing():
    hectares, acres = (
        LayerMeaning(RowsAre.PLOTS, area, 400, [Variable("v", unit=f"/{area}")]).texts()
        for area in ("ha", "ac")
    )
    assert LayerMeaning.read([hectares, acres]).variable("V").unit == "/ac"
    assert LayerMeaning.read([hectares + acres]) == LayerMeaning(RowsAre.PLOTS, "", 400, [], True)
    assert LayerMeaning.read([["my own note; :rows=plots", None, 3]]).rows is RowsAre.UNKNOWN


@pytest.mark.parametrize(
    ("kind", "proxy", "growth"),
    [
        ("UNKNOWN", "UNKNOWN", "HEIGHT"),
        ("HEIGHT", "HEIGHT_ESTIMATE", "ESTIMATE"),
        ("STAND_HEIGHT", "DIAMETER", "HEIGHT"),
        ("STAND_HEIGHT", "STAND_HEIGHT", "RISING"),
        ("VOLUME", "DIAMETER", "VOLUME"),
        ("VOLUME", "VOLUME", "ESTIMATE"),
        ("PER_AREA", "UNKNOWN", "RISING"),
    ],
)
def test_what_is_known_overrules_values_that_look_like_heights(kind, proxy, growth):
    rng = np.random.default_rng(1)
    sizes = rng.uniform(15, 50, 40)
    sample = Sample(None, 3 * sizes**0.6 * rng.lognormal(0, 0.1, 40), proxies=sizes)
    fitted = fit_map(sample, Method(mark=Variable("v", Quantity[kind]), proxy=Quantity[proxy]))
    assert fitted.predictor.trends.training.growth is Growth[growth]
    assert fitted.predictor.levels_off == (growth == "HEIGHT")
