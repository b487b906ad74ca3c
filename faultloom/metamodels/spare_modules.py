"""Which parts of a fault tree are dormant together."""

from __future__ import annotations

from faultloom.metamodels.fault_tree import FaultTree, Gate, Node, Spare
from faultloom.metamodels.graphs import Partition
from faultloom.metamodels.tree_facts import revocable_nodes


class SpareModules:
    """A module is a set of nodes that gates other than spare gates connect, as in Storm.

    One that holds the top event, or no input of a spare gate, is always active. Any other is a spare module.
    """

    def __init__(self, tree: FaultTree) -> None:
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
        # The units that only their link to the top event keeps active.
        revocable = revocable_nodes(tree) if self.top in self.units else set()
        self.never_dormant = [
            unit
            for unit in self.units.get(self.top, ())
            if not any(
                gate.inputs[0] == unit and self.module(gate.id) == self.top and gate.id not in revocable
                for gate in self.claimants[unit]
            )
        ]
        for claimants in self.claimants.values():
            self._pools.join(gate.id for gate in claimants)
        self._pool_members = self._pools.groups(gate.id for gate in spare_gates)

    def module(self, node: str) -> str:
        return self._modules.find(node)

    def can_be_dormant(self, node: str) -> bool:
        return self.module(node) != self.top and self.module(node) in self.units

    def holds_together(self, node: str) -> bool:
        """Whether cutting or adding a link in this node's module could change what is dormant."""
        return bool(self.never_dormant) if self.module(node) == self.top else self.module(node) in self.units

    def pool(self, gate: str) -> list[str]:
        """The spare gates that compete for units with this one, directly or not, and itself."""
        return self._pool_members.get(self._pools.find(gate), [gate])

    def activators(self, module: str) -> list[tuple[Spare, str]]:
        """Each gate that can take this module into use, with the unit that it takes."""
        if module == self.top:
            return []
        return [(gate, unit) for unit in self.units.get(module, ()) for gate in self.claimants[unit]]
