"""The passes that rewrite a fault tree into a smaller one with the same measures."""

from __future__ import annotations

from dataclasses import replace

from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.transforms.trace import Stage
from faultloom.transforms.tree_simplification.counting import CountTwins, TwinWorkspace
from faultloom.transforms.tree_simplification.evidence import AssumeFailed, is_failed_for_good
from faultloom.transforms.tree_simplification.merging import AbsorbNested, AddRates, DependencyAsOr, VoteAsPlainGate
from faultloom.transforms.tree_simplification.pruning import DropCosts, DropImpossibleInputs, DropUnread
from faultloom.transforms.tree_simplification.workspace import TreeWorkspace

RULES = (DropUnread(), DropImpossibleInputs(), VoteAsPlainGate(), AbsorbNested(), AddRates(), DependencyAsOr())


def simplify_tree(tree: FaultTree, *, keep_costs: bool) -> Stage:
    if keep_costs:
        return TreeWorkspace(tree).rewritten("simplification", RULES)
    return TreeWorkspace(replace(tree, downtime_cost=0.0)).rewritten("simplification", (DropCosts(), *RULES))


def count_identical(tree: FaultTree) -> Stage:
    return TwinWorkspace(tree).rewritten("counting identical events", [CountTwins()])


def apply_evidence(tree: FaultTree) -> Stage:
    """Only repairable events stay in `failed`."""
    work = TreeWorkspace(tree)
    repairable = [
        name for name in tree.failed if name in work.revocable and not is_failed_for_good(tree.by_id[name], work)
    ]
    return work.rewritten("evidence", [AssumeFailed()], failed=tuple(repairable))
