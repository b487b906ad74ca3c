import pytest
from support.paths import EXAMPLES

from faultloom import Settings, emit, load, loads
from faultloom.formats.table import TARGETS
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.transforms.engine import Rule
from faultloom.workflows.emitting import export_stages

TREE = 'toplevel "T";\n"T" and "G" "C";\n"G" or "A" "B";\n"A" lambda=1;\n"B" lambda=2;\n"C" lambda=3;\n'


@pytest.mark.parametrize("to", TARGETS)
def test_the_stages_lead_from_the_model_to_what_is_written(to):
    tree = loads(TREE)
    stages, _ = export_stages(tree, to, "unreliability", 1, Settings())
    assert stages[0].model is tree
    assert TARGETS[to].emit(stages[-1].model, Settings()) == emit(tree, to, "unreliability", 1)
    assert all(Rule.summaries[link.rule] for stage in stages for link in stage.links)


def test_the_passes_follow_from_what_the_target_lacks():
    def titles(to, **settings):
        return {stage.title for stage in export_stages(loads(TREE), to, (), (), Settings(**settings))[0]}

    assert "remove priorities" in titles("jani") & titles("prism", prism_ma=True) - titles("prism")
    assert "inline immediates" in titles("prism") - titles("jani") - titles("prism", prism_ma=True)


@pytest.mark.parametrize("to", ["greatspn", "galileo", "dot"])
def test_a_target_that_no_stage_fits_is_refused(to):
    with pytest.raises(Unsupported, match="no rule turns a model of the kind 'automata'"):
        export_stages(load(EXAMPLES / "pumps.prism"), to, (), (), Settings())
