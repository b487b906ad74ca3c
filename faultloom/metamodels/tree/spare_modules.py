"""Which parts of a fault tree are dormant together."""

from __future__ import annotations

from functools import cached_property

from faultloom.metamodels.graphs import Partition, depth_first
from faultloom.metamodels.tree.elements import Node
from faultloom.metamodels.tree.facts import revocable_nodes
from faultloom.metamodels.tree.gates import Gate, Spare
from faultloom.metamodels.tree.structure import TreeStructure


class SpareModules:
    """A module is a set of nodes that gates other than spare gates connect, as in Storm.

    One that holds the top event, or no input of an outside spare gate, is always active. Any other is a spare module.
    """

    def __init__(self, tree: TreeStructure) -> None:
        self._tree = tree
        self._modules = Partition[str]()
        self._pools = Partition[str]()
        spare_gates = tree.all(Spare)
        for gate in tree.all(Gate) if spare_gates else ():
            if not isinstance(gate, Spare):
                self._modules.join((gate.id, *gate.inputs))
        self.top = self.module(tree.top)
        self.members = self._modules.groups(node.id for node in tree.all(Node))
        self.claimants: dict[str, list[Spare]] = {}  # for each input of a spare gate
        for gate in spare_gates:
            for unit in gate.inputs:
                self.claimants.setdefault(unit, []).append(gate)
        self.units = self._modules.groups(self.claimants)  # for each module, its nodes that are such inputs
        for claimants in self.claimants.values():
            self._pools.join(gate.id for gate in claimants)
        self._pool_members = self._pools.groups(gate.id for gate in spare_gates)

    def module(self, node: str) -> str:
        return self._modules.find(node)

    def can_be_dormant(self, node: str) -> bool:
        return bool(self.activators(self.module(node)))

    def holds_together(self, node: str) -> bool:
        """Whether cutting or adding a link in this node's module could change what is dormant."""
        return self.can_be_dormant(node) or bool(self.never_dormant.get(self.module(node)))

    @cached_property
    def never_dormant(self) -> dict[str, list[str]]:
        """For each module, the units that would be dormant at times, had no other gate tied them to it."""
        tied = [
            (gate, unit)
            for unit, gates in self.claimants.items()
            for gate in gates
            if self.module(unit) in (self.top, self.module(gate.id))
        ]
        revocable = revocable_nodes(self._tree) if tied else set()
        return self._modules.groups(
            dict.fromkeys(
                unit
                for gate, unit in tied
                if gate.inputs[0] != unit or gate.id in revocable or self.module(unit) != self.module(gate.id)
            )
        )

    def pool(self, gate: str) -> list[str]:
        """The spare gates that compete for units with this one, directly or not, and itself."""
        return self._pool_members.get(self._pools.find(gate), [gate])

    def in_order_of_use(self) -> tuple[list[str], list[list[str]]]:
        """Each module after those of the gates that take it into use, and any cycles among them."""
        return depth_first(self.units, lambda module: [self.module(gate.id) for gate, _ in self.activators(module)])

    def activators(self, module: str) -> list[tuple[Spare, str]]:
        """Each outside gate that can take this module into use, with the unit that it takes."""
        units = self.units.get(module, ()) if module != self.top else ()
        return [(gate, unit) for unit in units for gate in self.claimants[unit] if self.module(gate.id) != module]
