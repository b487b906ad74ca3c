"""Static gates as a graph of conjunctions, votes and parities over literals.

A *literal* is twice a node's number, plus 1 if negated. Node 0 is the constant false; then come the leaves, then the
gates, each after its arguments.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from faultloom.backends.bdd.kernels import FALSE, TRUE
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.model import Element
from faultloom.metamodels.tree.elements import HouseEvent
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.gates import And, Gate, Not, Or, StaticGate, Vote, Xor

ALL, PARITY = 0, -1  # kinds of gate; a positive kind is the number of arguments that a vote needs


class Graph:
    """Its constructors fold constants and share equal gates."""

    def __init__(self, leaf_count: int) -> None:
        self.leaf_count = leaf_count
        self.kinds = [ALL] * (leaf_count + 1)
        self.arguments: list[tuple[int, ...]] = [()] * (leaf_count + 1)
        self.root = FALSE
        self._known: dict[tuple[int, ...], int] = {}

    def __len__(self) -> int:
        return len(self.kinds)

    def _node(self, kind: int, arguments: Sequence[int]) -> int:
        literal = self._known.setdefault((kind, *sorted(arguments)), 2 * len(self.kinds))
        if literal == 2 * len(self.kinds):
            self.kinds.append(kind)
            self.arguments.append(tuple(arguments))
        return literal

    def conjunction(self, literals: Iterable[int]) -> int:
        distinct = dict.fromkeys(literals)
        distinct.pop(TRUE, None)
        if FALSE in distinct or any(literal ^ 1 in distinct for literal in distinct):
            return FALSE
        return self._node(ALL, list(distinct)) if len(distinct) > 1 else next(iter(distinct), TRUE)

    def disjunction(self, literals: Iterable[int]) -> int:
        return self.conjunction(literal ^ 1 for literal in literals) ^ 1

    def vote(self, needed: int, literals: Sequence[int]) -> int:
        needed -= literals.count(TRUE)
        undecided = [literal for literal in literals if literal > TRUE]
        if not 0 < needed <= len(undecided):
            return TRUE if needed <= 0 else FALSE
        if needed == 1:
            return self.disjunction(undecided)
        return self.conjunction(undecided) if needed == len(undecided) else self._node(needed, undecided)

    def parity(self, literals: Sequence[int]) -> int:
        odd: dict[int, bool] = {}
        for literal in literals:
            odd[literal & ~1] = not odd.get(literal & ~1)
        kept = [literal for literal, counts in odd.items() if counts and literal]
        negated = sum(literals) & 1
        return (self._node(PARITY, kept) if len(kept) > 1 else kept[0] if kept else FALSE) ^ negated

    def gate(self, kind: int, literals: Sequence[int]) -> int:
        if kind == ALL:
            return self.conjunction(literals)
        return self.parity(literals) if kind == PARITY else self.vote(kind, literals)

    def parents(self) -> list[int]:
        """How often each node is used on the way from the root. Unreachable nodes have 0."""
        counts = [0] * len(self)
        counts[self.root >> 1] = 1
        for node in range(self.root >> 1, self.leaf_count, -1):
            if counts[node]:
                for literal in self.arguments[node]:
                    counts[literal >> 1] += 1
        return counts

    def gates(self, parents: Sequence[int]) -> Iterator[int]:
        return (node for node in range(self.leaf_count + 1, len(self)) if parents[node])

    def rebuilt(self, gates: Iterable[int], build: Rebuild) -> Graph:
        """A new graph in which `build` makes each of the gates, given the images of the literals so far."""
        graph = Graph(self.leaf_count)
        images = list(range(2 * len(self)))
        for node in gates:
            images[2 * node] = build(graph, node, images)
            images[2 * node + 1] = images[2 * node] ^ 1
        graph.root = images[self.root]
        return graph


Rebuild = Callable[[Graph, int, list[int]], int]


def nodes_above(tree: FaultTree, root: str, leaves: Collection[str] = ()) -> list[Element]:
    """The elements from the root down to events and the given leaves, each after its inputs."""
    order: list[Element] = []
    seen: set[str] = set()
    stack = [(root, False)]
    while stack:
        name, expanded = stack.pop()
        if expanded:
            order.append(tree.by_id[name])
        elif name not in seen:
            seen.add(name)
            element = tree.by_id[name]
            if isinstance(element, Gate) and name not in leaves:
                stack.append((name, True))
                stack.extend([(child, False) for child in reversed(element.inputs)])
            else:
                order.append(element)
    return order


def graph_of(elements: Sequence[Element], leaves: Sequence[str], certain: Iterable[tuple[str, bool]]) -> Graph:
    """The graph of `nodes_above`, whose leaves are numbered from 1 in the order given. Certain ones are constants."""
    graph = Graph(len(leaves))
    literals = {name: 2 * number for number, name in enumerate(leaves, 1)}
    literals |= {name: TRUE if failed else FALSE for name, failed in certain}
    for element in elements:
        if element.id in literals:
            continue
        if isinstance(element, HouseEvent):
            literals[element.id] = TRUE if element.state else FALSE
        else:
            literals[element.id] = _gate(graph, element, [literals[name] for name in element.references])
    graph.root = literals[elements[-1].id]
    return graph


def _gate(graph: Graph, gate: Element, inputs: list[int]) -> int:
    match gate:
        case And():
            return graph.conjunction(inputs)
        case Or():
            return graph.disjunction(inputs)
        case Vote():
            return graph.vote(gate.k, inputs)
        case Not():
            return inputs[0] ^ 1
        case Xor():
            return graph.parity(inputs)
    what = "a gate of an unknown kind" if isinstance(gate, StaticGate) else "not a static gate"
    raise Unsupported.of("not-static", f"'{gate.id}' is {what}", "ask for unreliability instead", gate.span)
