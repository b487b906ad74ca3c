"""Storm's own analysis of seeded random Galileo files checks the reader and the rules."""

import pytest
from support.random_trees import random_tree

import faultloom


@pytest.mark.parametrize("seed", range(8))
def test_storm_reads_a_random_tree_as_we_do(seed, tmp_path):
    path = tmp_path / "tree.dft"
    path.write_text(faultloom.emit(random_tree(seed, storm=True), "galileo")[".dft"])
    report = faultloom.validate(path, ["unreliability", "mttf"], 1)
    assert [row.verdict for row in report.comparisons if row.checker == "storm (original)"] == ["agrees"] * 2
