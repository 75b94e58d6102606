"""The studies in a clone that has none of the outside data."""

import re

import pytest

from studies import outside
from tools import ROOT, run_all


@pytest.fixture
def bare_clone(tmp_path, monkeypatch):
    monkeypatch.setenv("DESIGNMAP_DATA", str(tmp_path))
    return tmp_path


def test_a_study_without_its_data_is_skipped_and_names_the_source(bare_clone, capfd):
    assert run_all.main("reproduction", ["kattegat"]) == 0
    summary = capfd.readouterr().out.partition("# Skipped")[2]
    assert "| kattegat | data/kattegat.csv | R package geoR" in summary
    assert "0 passed, 0 failed, 1 skipped" in summary


def test_a_study_that_fails_is_not_taken_for_skipped(bare_clone, capfd):
    (bare_clone / "data").mkdir()
    (bare_clone / "data" / "kattegat.csv").write_text("a,b\n1,2\n")
    assert run_all.main("reproduction", ["kattegat"]) == 1
    assert "0 passed, 1 failed, 0 skipped" in capfd.readouterr().out


def test_the_examples_stand_in_for_their_outside_copies(bare_clone):
    assert len(outside.numbers("data/longleaf.csv")) == 584
    assert not outside.has("data/longleaf.csv", "inventories/ufc_trees.csv")


def test_a_file_without_a_stated_source_is_refused():
    with pytest.raises(KeyError, match="PUBLISHED"):
        outside.has("data/unheard_of.csv")


def test_studies_reach_outside_data_in_one_way():
    direct = [
        path.name
        for path in (ROOT / "studies").glob("*/*.py")
        if re.search(r"\bSHARED\b|\.\./shared", path.read_text(encoding="utf-8"))
    ]
    assert not direct, "use studies/outside.py, so that a clone without the data can run them"
