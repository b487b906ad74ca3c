"""The passes that take a fault tree to the core."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import replace

from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.net.net import Net
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.common_cause import CommonCauseGroup
from faultloom.metamodels.tree.event_tree import EventTree, TopCandidates
from faultloom.metamodels.tree.facts import is_repairable
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.lifetimes import Agent, Measured
from faultloom.solving.results import Question
from faultloom.solving.routes.distribution.selection import refuse_unless_markovian, unfitted_events
from faultloom.solving.trees.common_causes import by_common_cause_split, is_static_measure
from faultloom.transforms.net_to_core import net_to_core
from faultloom.transforms.trace import Stage, Translation
from faultloom.transforms.tree_simplification import apply_evidence, count_identical, simplify_tree
from faultloom.transforms.tree_to_net import tree_to_net


def _latest(tree: FaultTree, stages: list[Stage]) -> FaultTree:
    return Translation(tuple(stages)).last(FaultTree) or tree


def prepared(tree: FaultTree, settings: Settings, questions: Sequence[Question] = ()) -> tuple[FaultTree, list[Stage]]:
    """The tree that every route starts from: it has no common-cause groups, and evidence is in the events' laws."""
    stages = []
    if tree.all(CommonCauseGroup):
        from faultloom.transforms.common_cause import expand_common_causes

        batch, *others = by_common_cause_split(tree, questions, settings) or [[]]
        if others:
            message = f"{batch[0]} and {others[0][0]} split the common causes differently, so they need a model each"
            raise Unsupported.of("two-splits", message, "ask for them one at a time", tree.span)
        stages.append(expand_common_causes(tree, settings, over_time=not any(map(is_static_measure, batch))))
    if tree.failed:
        stages.append(_with_evidence(_latest(tree, stages)))
    if settings.fit and unfitted_events(_latest(tree, stages)):
        from faultloom.solving.fitting import fitted_stage, log_fits

        log_fits(_latest(tree, stages), settings.fit)
        stages.append(fitted_stage(_latest(tree, stages), settings.fit))
    return _latest(tree, stages), stages


def _with_evidence(tree: FaultTree) -> Stage:
    """An event that can be made new keeps its law, and so does a measured one, which gives the tree its meaning."""
    replaced = {name for agent in tree.all(Agent) for name in agent.events}
    kept = replaced | {e.id for e in unfitted_events(tree) if isinstance(e.law, Measured) or is_repairable(tree, e)}
    stage = apply_evidence(replace(tree, failed=tuple(name for name in tree.failed if name not in kept)))
    after = _latest(tree, [stage])
    return replace(stage, model=replace(after, failed=(*after.failed, *(name for name in tree.failed if name in kept))))


def _without_event_trees(tree: FaultTree) -> FaultTree:
    return replace(tree, elements=tuple(element for element in tree.elements if not isinstance(element, EventTree)))


def simplified(tree: FaultTree, settings: Settings) -> FaultTree:
    """A prepared tree with the same top event, and perhaps without its costs."""
    tree = _without_event_trees(tree)
    return _latest(tree, [simplify_tree(tree, keep_costs=False)] if settings.uses("simplification") else [])


def to_core(tree: FaultTree, measures: Set[str], settings: Settings) -> list[Stage]:
    """From a prepared tree on. With no measures nothing is reduced, so that every event keeps its meaning."""
    for candidates in tree.all(TopCandidates):
        raise candidates.refusal()
    refuse_unless_markovian(tree)
    tree = _without_event_trees(tree)
    stages = []
    if measures and settings.uses("simplification"):
        stages.append(simplify_tree(tree, keep_costs="cost" in measures))
    if measures and settings.uses("counting"):
        stages.append(count_identical(_latest(tree, stages)))
    stages.append(tree_to_net(_latest(tree, stages), settings, reduce=bool(measures)))
    net = stages[-1].model
    assert isinstance(net, Net)
    return [*stages, net_to_core(net)]
