"""The subnets of spare gates, and the activation of their units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from faultloom.metamodels.core.expressions import FALSE, Expr, all_of, any_of, negation
from faultloom.metamodels.model import Element
from faultloom.metamodels.tree.gates import Gate, Spare
from faultloom.transforms.engine import TranslationRule, unless
from faultloom.transforms.net_builder import Firing, Rank, marked
from faultloom.transforms.tree_to_net.gates import GateRule
from faultloom.transforms.tree_to_net.scope import FAILED, Band, State, TreeScope, stays_failed


def takes_the_first_free_unit(gate: Spare, net: TreeScope) -> bool:
    """Without repair, the units before the one in use are gone for good, so the next is also the first."""
    return gate.reverts or stays_failed(gate, net)


def _taken(unit: str, gate: Spare, net: TreeScope) -> Expr:
    """Whether a rival of the gate uses the unit."""
    rivals = [rival for rival in net.modules.claimants[unit] if rival.id != gate.id]
    return any_of(marked(net.get(rival.id, "uses", unit)) for rival in rivals)


def _first_free(gate: Spare, units: Sequence[str], net: TreeScope) -> Iterator[tuple[str, Expr, Expr]]:
    """For each unit: whether it is the first free one, and whether it or an earlier one is free."""
    earlier: Expr = FALSE
    for unit in units:
        free = all_of([negation(net.down(unit)), negation(_taken(unit, gate, net))])
        first, earlier = all_of([free, negation(earlier)]), any_of([earlier, free])
        yield unit, first, earlier


def _claim_turn(gate: Spare, net: TreeScope) -> Rank:
    return net.gate_turn(gate, races=len(net.modules.pool(gate.id)) > 1)


class _SpareRule(GateRule[Spare]):
    """One token is on the unit in use, on `seeks` between units, or on `failed`."""

    pattern = Spare

    def condition(self, gate: Spare, net: TreeScope, down: State) -> Expr:
        return net.condition(gate, lambda unit: any_of([down(unit), _taken(unit, gate, net)]))

    def declare(self, gate: Spare, net: TreeScope) -> None:
        super().declare(gate, net)
        net.place(gate, "seeks")
        for unit in gate.inputs:
            net.place(gate, "uses", unit, tokens=int(unit == gate.inputs[0]))

    def seek(self, gate: Spare, net: TreeScope) -> None:
        seeks, failed = net.get(gate.id, "seeks"), net.get(gate.id, FAILED)
        choices = list(_first_free(gate, gate.inputs[1:] if stays_failed(gate, net) else gate.inputs, net))
        for unit, first, _ in choices:
            firing = Firing(when=first, take=[seeks], give=[net.get(gate.id, "uses", unit)])
            net.immediate(gate, "claims", _claim_turn(gate, net), firing, unit)
        any_free = choices[-1][2] if choices else FALSE
        net.immediate(gate, "fails", net.gate_turn(gate), Firing(when=negation(any_free), take=[seeks], give=[failed]))
        if not stays_failed(gate, net):
            net.immediate(gate, "recovers", net.gate_turn(gate), Firing(when=any_free, take=[failed], give=[seeks]))

    def release(self, gate: Spare, unit: str, when: Expr, rank: Rank, net: TreeScope) -> None:
        firing = Firing(when=when, take=[net.get(gate.id, "uses", unit)], give=[net.get(gate.id, "seeks")])
        net.immediate(gate, "releases", rank, firing, unit)


class SpareInListOrder(_SpareRule):
    """A spare gate uses the first unit that works and is free. Gates that want one unit at once race for it."""

    conditions = (takes_the_first_free_unit,)

    def produce(self, gate: Spare, net: TreeScope) -> None:
        better: Expr = FALSE
        for unit, _, this_or_better in _first_free(gate, gate.inputs, net):
            self.release(gate, unit, any_of([net.down(unit), better]), net.gate_turn(gate), net)
            better = FALSE if stays_failed(gate, net) else this_or_better
        self.seek(gate, net)


class SpareInRotation(_SpareRule):
    """A repairable spare gate keeps its unit until that fails, and then takes the next free one, wrapping round."""

    conditions = (unless(takes_the_first_free_unit),)

    def produce(self, gate: Spare, net: TreeScope) -> None:
        for index, unit in enumerate(gate.inputs):
            uses, lost = net.get(gate.id, "uses", unit), net.down(unit)
            choices = list(_first_free(gate, gate.inputs[index + 1 :], net))
            for later, first, _ in choices:
                firing = Firing(when=all_of([lost, first]), take=[uses], give=[net.get(gate.id, "uses", later)])
                net.immediate(gate, f"leaves {unit} for", _claim_turn(gate, net), firing, later)
            none_later = negation(choices[-1][2] if choices else FALSE)
            self.release(gate, unit, all_of([lost, none_later]), net.gate_turn(gate), net)
        self.seek(gate, net)


@dataclass(frozen=True, slots=True, kw_only=True)
class SpareModule(Element):
    """A part of the tree that is dormant until it is taken into use. It is named after its first unit."""

    activators: tuple[tuple[Spare, str], ...]
    starts_active: bool


def spare_modules(net: TreeScope) -> list[SpareModule]:
    """Every module that can be dormant, each after the modules of the gates that use it."""
    modules = net.modules
    starts_active: dict[str, bool] = {}
    found = []
    for module in modules.in_order_of_use()[0]:
        activators = tuple(modules.activators(module))
        starts_active[module] = not activators or any(
            unit == gate.inputs[0] and starts_active[modules.module(gate.id)] for gate, unit in activators
        )
        if activators:
            found.append(SpareModule(id=activators[0][1], activators=activators, starts_active=starts_active[module]))
    return found


def matters_after_failing(module: SpareModule, net: TreeScope) -> bool:
    """Whether parts of an unrepairable module act on the rest of the tree even after the module has failed."""
    permanent = all(stays_failed(gate, net) for gate, _ in module.activators)
    read_elsewhere = any(isinstance(user, Gate) and not isinstance(user, Spare) for user in net.tree.users[module.id])
    overlaps = any(unit != module.id for _, unit in module.activators)
    return permanent and (module.id not in net.sealed or read_elsewhere or overlaps)


def _in_use(module: SpareModule, net: TreeScope) -> Expr:
    return any_of(
        all_of([marked(net.get(gate.id, "uses", unit)), net.active(gate.id)]) for gate, unit in module.activators
    )


class ActiveWhileUsed(TranslationRule[SpareModule, TreeScope]):
    """A spare module is active while an active gate uses it, and dormant otherwise."""

    pattern = SpareModule
    conditions = (unless(matters_after_failing),)

    def declare(self, module: SpareModule, net: TreeScope) -> None:
        net.activity[net.modules.module(module.id)] = _in_use(module, net)


class ActiveOnceUsed(TranslationRule[SpareModule, TreeScope]):
    """An unrepairable spare module that still matters after it fails stays active once it has been used."""

    pattern = SpareModule
    conditions = (matters_after_failing,)

    def declare(self, module: SpareModule, net: TreeScope) -> None:
        active = net.place(module, "active", tokens=int(module.starts_active))
        net.activity[net.modules.module(module.id)] = marked(active)

    def produce(self, module: SpareModule, net: TreeScope) -> None:
        active = net.get(module.id, "active")
        firing = Firing(when=all_of([negation(marked(active)), _in_use(module, net)]), give=[active])
        net.immediate(module, "is activated", net.turn(Band.OBSERVERS), firing)


RULES = (SpareInListOrder(), SpareInRotation(), ActiveWhileUsed(), ActiveOnceUsed())
