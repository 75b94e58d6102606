"""Whatever the bytes, the list reader ends in a table or a DesignMapError."""

import numpy as np
import pytest

from tests.list_fuzz import exhausting, mutated, originals, outcome


@pytest.mark.parametrize("kind", ["text", "xlsx", "xls", "ods"])
def test_mutated_lists_end_in_a_table_or_a_refusal(tmp_path, kind):
    rng = np.random.default_rng(1)
    files = originals()[kind]
    mutants = (mutated(files[n % len(files)], rng) for n in range(100))
    assert {outcome(data, tmp_path / "list", rng)[0] for data in mutants} == {"table", "refusal"}


def test_files_that_claim_much_are_refused_and_sparse_ones_are_read(tmp_path):
    endings = {name: outcome(data, tmp_path / "list")[0] for name, data in exhausting().items()}
    for name in ("zip bomb", "entity expansion", "repeated cells", "one long text in every row"):
        assert endings[name] == "refusal", name
    for name in ("last cell of a sheet", "whole sheet merged", "blank lines"):
        assert endings[name] == "table", name
