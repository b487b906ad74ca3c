"""A fault tree as panels in which no lines cross. A node is drawn once; its other users get a transfer symbol."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from faultloom.metamodels.model import Element
from faultloom.metamodels.tree.elements import Node
from faultloom.metamodels.tree.event_tree import TopCandidates
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.gates import Gate

MOST_COLUMNS, MOST_ROWS = 14, 9  # of a panel, unless one gate has more inputs


@dataclass(eq=False)
class Slot:
    """A place in the picture. Its column is that of its centre."""

    element: Element
    is_transfer: bool = False
    is_shared: bool = False  # some transfer symbol stands for it
    children: list[Slot] = field(default_factory=list)
    width: int = 1
    height: int = 1
    column: float = 0
    row: int = 0


def tree_layout(tree: FaultTree) -> list[Slot]:
    """Every slot, placed: the top event's panel first, and then the others in shelves."""
    roots, slots = _unfolded(tree)
    panels = roots[:1] + _cut(slots) + roots[1:]
    shelf = max([MOST_COLUMNS // 2, *(panel.width for panel in panels)])
    if sum(panel.width * panel.height for panel in panels) > shelf * shelf:
        shelf = max(shelf, MOST_COLUMNS)
    placed: list[Slot] = []
    column = row = tallest = 0
    for panel in panels:
        if column and column + panel.width > shelf:
            column, row, tallest = 0, row + tallest, 0
        placed += _placed(panel, column, row)
        column, tallest = column + panel.width, max(tallest, panel.height)
    transfers = Counter(slot.element.id for slot in placed if slot.is_transfer)
    for slot in placed:
        slot.is_shared = not slot.is_transfer and slot.element.id in transfers
    return placed


def _unfolded(tree: FaultTree) -> tuple[list[Slot], list[Slot]]:
    """The roots, and all slots with each before its children. Breadth first, so a shared node stands high."""
    inputs = {name for gate in tree.all(Gate) for name in gate.inputs}
    free_gates = [gate for gate in tree.all(Gate) if gate.id not in inputs]
    others = [element for element in tree.elements if not isinstance(element, Node | TopCandidates)]
    top = [] if tree.all(TopCandidates) else [tree.by_id[tree.top]]
    roots: list[Slot] = []
    slots: list[Slot] = []
    drawn: set[str] = set()
    for element in (*top, *free_gates, *others, *tree.all(Node)):
        if element.id in drawn:
            continue
        drawn.add(element.id)
        queue = [Slot(element)]
        for slot in queue:
            for name in slot.element.references if not slot.is_transfer else ():
                slot.children.append(Slot(tree.by_id[name], is_transfer=name in drawn))
                drawn.add(name)
            queue += slot.children
        roots.append(queue[0])
        slots += queue
    return roots, slots


def _cut(slots: list[Slot]) -> list[Slot]:
    """Measure each slot, and move the largest subtrees to panels of their own until it fits in one."""
    panels = []
    for slot in reversed(slots):
        width = sum(child.width for child in slot.children)
        for index, child in sorted(enumerate(slot.children), key=lambda entry: -entry[1].width):
            if (width > MOST_COLUMNS and child.width > 1) or child.height >= MOST_ROWS:
                slot.children[index] = Slot(child.element, is_transfer=True)
                width -= child.width - 1
                panels.append(child)
        slot.width, slot.height = max(width, 1), 1 + max((child.height for child in slot.children), default=0)
    return panels[::-1]


def _placed(panel: Slot, column: int, row: int) -> list[Slot]:
    panel.column, panel.row = column, row
    queue = [panel]
    for slot in queue:
        left = slot.column
        for child in slot.children:
            child.column, child.row = left, slot.row + 1
            left += child.width
        queue += slot.children
    for slot in reversed(queue):
        slot.column = (slot.children[0].column + slot.children[-1].column) / 2 if slot.children else slot.column + 0.5
    return queue
