"""Evidence as part of the tree."""

from __future__ import annotations

from faultloom.metamodels.model import Element
from faultloom.metamodels.tree.elements import BasicEvent, Node
from faultloom.metamodels.tree.facts import is_repairable
from faultloom.metamodels.tree.laws import FixedProbability
from faultloom.transforms.rewriting import Edit, Simplification
from faultloom.transforms.tree_simplification.workspace import TreeWorkspace


def is_failed_for_good(node: Element, work: TreeWorkspace) -> bool:
    if node.id not in work.tree.failed or node == _certain(node):
        return False
    # A law that already includes repair, such as a periodic test, has no state to start from.
    return not (isinstance(node, BasicEvent) and is_repairable(work.tree, node) and node.law.has_phases)


def _certain(node: Element) -> Node:
    return BasicEvent(id=node.id, label=node.label, span=node.span, law=FixedProbability(1.0))


class AssumeFailed(Simplification[Node, TreeWorkspace]):
    """An unrepairable event that is known to be down has the probability 1. It applies once to each."""

    pattern = Node
    conditions = (is_failed_for_good,)

    def produce(self, node: Node, work: TreeWorkspace) -> Edit:
        return Edit(update=[_certain(node)])
