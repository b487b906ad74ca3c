"""NdRFT to MDPN: each event and each global repair is a component, with a subnet in either net.

After Beccuti, Franceschinis, Codetta-Raiteri and Haddad, "Computing optimal repair strategies by means of NdRFT
modeling and analysis". Gates have no memory, so they are conditions on the marking and need no places.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Any

from faultloom.metamodels.core.expressions import (
    TRUE,
    Expr,
    Op,
    Var,
    all_of,
    any_of,
    apply,
    const,
    ite,
    negation,
    total,
)
from faultloom.metamodels.core.labels import COST, FAILED
from faultloom.metamodels.decision.mdpn import Mdpn, Move, participants
from faultloom.metamodels.decision.ndrft import (
    GlobalRepair,
    LocalRepair,
    Ndrft,
    Penalty,
    Repair,
    Repairer,
    Resource,
    StepEvent,
    covered,
    remainder,
    repair_name,
)
from faultloom.metamodels.model import Element
from faultloom.metamodels.net.net import NetReward
from faultloom.metamodels.tree.elements import Node
from faultloom.metamodels.tree.gates import StaticGate
from faultloom.transforms import net_builder
from faultloom.transforms.engine import TranslationRule, apply_rules
from faultloom.transforms.marking_logic import Markings, single
from faultloom.transforms.net_builder import Firing, NetBuilder, emptied, marked
from faultloom.transforms.trace import Stage

IS_DOWN, STAGE, REPAIRING, STARTS = "down", "stage", "under repair", "repair starts"  # roles that policies read


class Turn(IntEnum):
    """Events move before the global repairs that hold them, or one would move in the step that renews it."""

    DECISIONS = 0
    EVENTS = 1
    GLOBAL_REPAIRS = 2


class Level(IntEnum):
    """Within a component's turn, the first level that applies decides its move."""

    HELD = 0
    TAKEN_DOWN = 1
    REPAIR = 2
    IDLE = 3


class MdpnScope(NetBuilder):
    def __init__(self, model: Ndrft, *, one_at_a_time: bool) -> None:
        super().__init__()
        self.model = model
        self.down: dict[str, Expr] = {}
        self.state_costs: list[Expr] = []
        self.decisions: set[str] = set()
        self._position = {element.id: one_at_a_time * index for index, element in enumerate(model.elements)}
        self._resources = {resource.name: resource.id for resource in model.all(Resource)}

    def decide(self, owner: Repairer, role: str, firing: Firing) -> None:
        self.decisions.add(self._move(owner, role, (Turn.DECISIONS, self._position[owner.id]), firing, 1, True))

    def chance(self, owner: Repairer, role: str, level: Level, firing: Firing, weight: float = 1) -> None:
        if weight > 0:
            turn = Turn.EVENTS if isinstance(owner, StepEvent) else Turn.GLOBAL_REPAIRS
            self._move(owner, role, (turn, self._position[owner.id], level), firing, weight, level != Level.TAKEN_DOWN)

    def _move(
        self, owner: Repairer, role: str, rank: net_builder.Rank, firing: Firing, weight: float, stop: bool
    ) -> str:
        identity = self._identity(owner, role)
        move = Move(components=(repair_name(owner),), stop=stop, weight=const(weight), **identity)
        self._ranks[move.id] = rank
        self._add(move, firing)
        return move.id

    def _identity(self, owner: Element, role: str, subject: str | None = None) -> dict[str, Any]:
        """Parts bear the names that the user wrote."""
        known = owner.trigger if isinstance(owner, GlobalRepair) else getattr(owner, "name", owner.id)
        name = self.fresh(f"{known}_{role.replace(' ', '_')}")
        self.link(owner.id, role, name)
        return {"id": name, "label": f"{known} {role}", "span": owner.span}

    def needs(self, repair: Repair) -> list[net_builder.Move]:
        return [(self.get(self._resources[name], "free"), const(amount)) for name, amount in repair.needs if amount]

    def holders(self, event: str) -> list[Var]:
        """The places of the global repairs that cover an event."""
        users = self.model.graph.users[event]
        return [self.get(u.id, REPAIRING) for u in users if isinstance(u, GlobalRepair) and event in u.dependents]

    def in_stage(self, event: StepEvent, stage: int) -> Expr:
        return all_of(apply(Op.EQ, place, stage) for place in self.any(event.id, STAGE))

    def repair_subnet(self, owner: Repairer, repair: Repair, allowed: Expr, renewed: list[net_builder.Move]) -> None:
        """The choice to start a repair, and its progress."""
        running, needs = self.get(owner.id, REPAIRING), self.needs(repair)
        rivals = [place for event in covered(owner) for place in (*self.any(event, REPAIRING), *self.holders(event))]
        free = all_of([*(negation(marked(place)) for place in rivals), allowed])
        price: list[tuple[str, Expr]] = [(COST, const(repair.start_cost))] if repair.start_cost else []
        self.decide(owner, "is left", Firing())
        self.decide(owner, STARTS, Firing(when=free, take=needs, give=[running], earn=price))
        self.chance(owner, "repair continues", Level.REPAIR, Firing(when=marked(running)), repair.rprob)
        ends = Firing(take=[running, *renewed], give=needs)
        self.chance(owner, "repair ends", Level.REPAIR, ends, remainder(repair.rprob))
        if repair.step_cost:
            self.state_costs.append(apply(Op.MUL, repair.step_cost, running))


class ResourcePool(TranslationRule[Resource, MdpnScope]):
    """A resource is a place, whose tokens a repair takes when it starts and returns when it ends."""

    pattern = Resource

    def declare(self, resource: Resource, net: MdpnScope) -> None:
        net.place(resource, "free", tokens=resource.amount, bound=resource.amount)


class EventComponent(TranslationRule[StepEvent, MdpnScope]):
    """In each step an event fails, ages or stays, unless it is down, under repair or held by a global repair."""

    pattern = StepEvent

    def declare(self, event: StepEvent, net: MdpnScope) -> None:
        net.down[event.id] = marked(net.place(event, IS_DOWN))
        if event.sprob:
            net.place(event, STAGE, bound=len(event.sprob))
        if event.repair:
            net.place(event, REPAIRING)

    def produce(self, event: StepEvent, net: MdpnScope) -> None:
        down, up = net.get(event.id, IS_DOWN), negation(net.down[event.id])
        wear = net.any(event.id, STAGE)
        for holder in net.holders(event.id):
            net.chance(event, "is held", Level.HELD, Firing(when=marked(holder)))
        if event.repair:
            net.repair_subnet(event, event.repair, self._may_start(event, net), [down])
        if event.preventive:
            early = Firing(when=all_of([marked(net.get(event.id, REPAIRING)), up]))
            net.chance(event, "is taken down", Level.TAKEN_DOWN, early + Firing(take=emptied(wear), give=[down]))
        net.chance(event, "stays down", Level.IDLE, Firing(when=marked(down)))
        for stage, (fails, ages) in enumerate(zip(event.fprob, (*event.sprob, 0.0), strict=True)):
            working = Firing(when=all_of([up, net.in_stage(event, stage)]))
            where = f" in stage {stage}" if event.sprob else ""
            failure = Firing(take=[(place, const(stage)) for place in wear if stage], give=[down])
            net.chance(event, f"fails{where}", Level.IDLE, working + failure, fails)
            net.chance(event, f"ages{where}", Level.IDLE, working + Firing(give=[*wear]), ages)
            net.chance(event, f"works{where}", Level.IDLE, working, remainder(fails, ages))

    @staticmethod
    def _may_start(event: StepEvent, net: MdpnScope) -> Expr:
        users = net.model.graph.users[event.id]
        watchers = [user for user in users if isinstance(user, LocalRepair) and event.id in user.dependents]
        seen = TRUE if event.alarm else any_of(net.down[watcher.trigger] for watcher in watchers)
        worn = any_of(net.in_stage(event, stage) for stage in event.preventive)
        return any_of([all_of([net.down[event.id], seen]), all_of([negation(net.down[event.id]), worn])])


def is_monotone(gate: StaticGate, net: MdpnScope) -> bool:
    return gate.monotone


class GateCondition(TranslationRule[StaticGate, MdpnScope]):
    """A gate is a condition on the places of the events below it."""

    pattern = StaticGate
    conditions = (is_monotone,)

    def declare(self, gate: StaticGate, net: MdpnScope) -> None:
        net.down[gate.id] = gate.condition(Markings(), [single(net.down[name]) for name in gate.inputs]).some
        net.link(gate.id, "a condition", "")


class LocalRepairGuard(TranslationRule[LocalRepair, MdpnScope]):
    """A local repair adds its gate's condition to the ways in which its events' own repairs may start."""

    pattern = LocalRepair

    def produce(self, local: LocalRepair, net: MdpnScope) -> None:
        for event in local.dependents:
            if net.any(event, REPAIRING):
                net.link(local.id, f"a guard on the repair of {event}", "")


class GlobalRepairComponent(TranslationRule[GlobalRepair, MdpnScope]):
    """A global repair is a component of its own, whose end empties the places of all its events."""

    pattern = GlobalRepair

    def declare(self, repair: GlobalRepair, net: MdpnScope) -> None:
        net.place(repair, REPAIRING)

    def produce(self, repair: GlobalRepair, net: MdpnScope) -> None:
        places = [place for event in repair.dependents for role in (IS_DOWN, STAGE) for place in net.any(event, role)]
        net.repair_subnet(repair, repair.repair, net.down[repair.trigger], emptied(places))
        net.chance(repair, "has no repair", Level.IDLE, Firing())


class PenaltyAsReward(TranslationRule[Penalty, MdpnScope]):
    """A penalty is a term of the cost of a state."""

    pattern = Penalty

    def produce(self, penalty: Penalty, net: MdpnScope) -> None:
        net.state_costs.append(ite(net.down[penalty.trigger], penalty.amount, 0.0))
        net.link(penalty.id, "a term of the cost", "")


RULES = (
    ResourcePool(),
    EventComponent(),
    GateCondition(),
    LocalRepairGuard(),
    GlobalRepairComponent(),
    PenaltyAsReward(),
)


def ndrft_to_mdpn(model: Ndrft, *, priorities: bool = True) -> Stage:
    """With `priorities`, components take their turns in one fixed order. Every other order gives the same step."""
    net = MdpnScope(model, one_at_a_time=priorities)
    others = [element for element in model.elements if not isinstance(element, Node)]
    apply_rules(RULES, [*model.graph.bottom_up(model.top, *(node.id for node in model.all(Node))), *others], net)
    moves = [move for move in net.transitions() if isinstance(move, Move)]
    result = Mdpn(
        name=model.name,
        span=model.span,
        parameters=model.parameters,
        places=tuple(net.places.values()),
        components=tuple(participants(moves)),
        decision=tuple(move for move in moves if move.id in net.decisions),
        probabilistic=tuple(move for move in moves if move.id not in net.decisions),
        rewards=(NetReward(id=COST, state=total(net.state_costs), impulses=tuple(net.impulses.get(COST, {}).items())),),
        labels={FAILED: net.down[model.top]},
    )
    return Stage("tree with repair decisions to decision net", result, tuple(net.links))
