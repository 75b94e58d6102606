"""What every report shows a client, and what it spares them."""

import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsApplication

from tests.support import point_layer, polygon_layer, run
from tests.whole_toolbox import CORNER, square

XY = CORNER + np.random.default_rng(1).uniform(1, 99, (30, 2))
VALUES = np.random.default_rng(2).gamma(30, 0.8, 30)


def report(algorithm, **settings):
    result = run(algorithm, REPORT="TEMPORARY_OUTPUT", **settings)
    return result, Path(result["REPORT"]).read_text(encoding="utf-8")


def tree_report(field, **settings):
    trees = point_layer(XY, **{field: VALUES})
    return report("estimatetotal", INPUT=trees, MARK=field, POPULATION_SIZE=900, **settings)


def test_every_algorithm_with_a_report_takes_a_title():
    algorithms = QgsApplication.processingRegistry().providerById("designmap").algorithms()
    having = [
        {each.id() for each in algorithms if each.parameterDefinition(name)}
        for name in ("REPORT", "TITLE")
    ]
    assert having[0] and having[0] <= having[1]


@pytest.mark.parametrize(
    ("title", "shown"), [(None, "stand"), (" ", "stand"), ("Oak & <Ash>", "Oak &amp; &lt;Ash&gt;")]
)
def test_the_title_or_else_the_layer_heads_the_report(title, shown):
    page = tree_report("volume", TITLE=title)[1]
    assert f"<h1><b>{shown}</b>" in page and f"<title>{shown} " in page


def test_the_settings_are_folded_and_not_printed():
    page = tree_report("volume")[1]
    folded = re.search("<details>.*</details>", page, re.DOTALL)[0]
    rest = page.replace(folded, "")
    assert all(text in folded and text not in rest for text in ("qgis_process", "POPULATION_SIZE"))
    assert "details { display: none; }" in page.partition("@media print")[2]


@pytest.mark.parametrize(("field", "has_total"), [("volume", True), ("height", False)])
def test_the_heights_of_trees_get_a_mean_and_no_total(field, has_total):
    result, page = tree_report(field)
    assert (f"{result['TOTAL']:,.0f}" in page) == has_total
    assert f"{VALUES.mean():.1f}" in page
    assert result["TOTAL"] == pytest.approx(900 * VALUES.mean())


def estate_report(**columns):
    stands = polygon_layer(square(), name=["a"])
    plots = point_layer(XY, **columns)
    job = {"INPUT": plots, "MARK": next(iter(columns)), "BOUNDARY": stands, "STAND": "name"}
    return report("estimateareatotal", **job)[1]


def test_the_heights_of_stands_get_no_total():
    assert ">Total" in estate_report(volume=VALUES)
    assert ">Total" not in estate_report(top_height=VALUES)


def test_nobody_is_told_to_measure_thousands_of_plots():
    page = estate_report(volume=np.append(np.zeros(28), [300, 40]))
    sizes = re.findall(r'<td class="number">([\d,]+)</td></tr>', page)
    assert all(int(size.replace(",", "")) <= 1000 for size in sizes)
    assert "± 2 %" not in page and "± 2 %" in estate_report(volume=VALUES)


def test_the_plan_for_heights_is_for_the_error_of_their_mean():
    pi = np.linspace(0.01, 0.2, 30)
    trees = point_layer(XY, height=VALUES, pi=pi)
    result, page = report("estimatetotal", INPUT=trees, MARK="height", PROBABILITY="pi", DESIGN=2)
    error = 100 * 2.045 * result["MEAN_SE"] / result["MEAN"]
    size = 1 / ((5 / error) ** 2 * (1 / 30 - 1 / (1 / pi).sum()) + 1 / (1 / pi).sum())
    planned = re.search(r'± 5 %</td><td class="number">([\d,]+)<', page)[1]
    assert int(planned.replace(",", "")) == pytest.approx(size, abs=1.5)


def test_equal_plots_get_no_interval_of_dashes():
    assert "between – and" not in estate_report(volume=np.full(30, 200.0))
