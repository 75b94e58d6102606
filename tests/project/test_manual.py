"""The manual and the recorded contract say what the toolbox does."""

import json
import re

import pytest
from qgis.core import QgsApplication

from tools import ROOT, contract, qgis_session, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def toolbox(qgis_app):
    qgis_session.start()


def links(page):
    return re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_recorded_name_is_still_there():
    now = contract.current()
    for owner, names in json.loads(contract.RECORD.read_text(encoding="utf-8")).items():
        assert not set(names) - set(now.get(owner, [])), f"{owner} breaks users' scripts"


def test_every_public_name_is_recorded():
    recorded = json.loads(contract.RECORD.read_text(encoding="utf-8"))
    for owner, names in contract.current().items():
        assert not set(names) - set(recorded.get(owner, [])), "run python3 -m tools.contract"


def test_the_parameter_reference_is_up_to_date():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.text(), "run make docs"


def test_every_algorithm_and_parameter_has_help():
    algorithms = QgsApplication.processingRegistry().providerById("designmap").algorithms()
    assert algorithms
    for algorithm in algorithms:
        assert len(algorithm.shortHelpString()) > 100, algorithm.id()
        for parameter in algorithm.parameterDefinitions():
            made_by_qgis = algorithm.groupId() == "workflows" and parameter.isDestination()
            assert parameter.help() or made_by_qgis, f"{algorithm.id()}: {parameter.name()}"


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links(PAGES[0]))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if "://" not in link:
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_the_notebook_example_runs_and_finds_the_simulated_noise():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    names = {}
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[-1], names)
    errors = names["result"].value - names["height"][~names["drawn"]]
    assert errors.std() == pytest.approx(1.5, rel=0.15)
