"""An MDPN's two nets as one untimed net, for drawing and for net editors.

Every transition is immediate, so no tool can take it for a timed model and get other numbers from it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from faultloom.metamodels.core.expressions import ONE, ZERO
from faultloom.metamodels.decision.mdpn import Mdpn, Move, participants
from faultloom.metamodels.net.net import Arc, ImmediateTransition, Net, Place, Transition
from faultloom.transforms.engine import Scope, TranslationRule, apply_rules
from faultloom.transforms.trace import Stage

NOTICE = "untimed picture of a Markov decision Petri net: one round is one step, and decisions are choices, not weights"


class TurnScope(Scope):
    """In either net, each component has a place that is marked until it stops."""

    def __init__(self, model: Mdpn) -> None:
        super().__init__()
        for element in model.parts().elements():
            self.fresh(element.id)
        self.places = list(model.places)
        self.transitions: list[Transition] = []
        self.turns: dict[tuple[bool, str], str] = {}
        self.decisions = {move.id for move in model.decision}
        levels = {(move.id in self.decisions, move.priority) for move in (*model.decision, *model.probabilistic)}
        self.priorities = {level: rank for rank, level in enumerate(sorted(levels), 1)}  # to net tools, 0 is timed

    def open_turn(self, moves: Sequence[Move], *, deciding: bool) -> list[str]:
        """The place that says that it is this net's turn, and then those of its components."""
        phase, verb = ("decision", "decide") if deciding else ("probabilistic", "move")
        names = [self.fresh(f"untimed_MDPN_{phase}_turn")]
        for component in participants(moves):
            names.append(self.fresh(f"{component}_to_{verb}"))
            self.turns[deciding, component] = names[-1]
        self.places += [Place(id=name, tokens=ONE if deciding else ZERO) for name in names]
        return names

    def hand_over(self, name: str, ended: Sequence[str], begun: Sequence[str]) -> None:
        inputs, inhibitors, outputs = (tuple(map(Arc, places)) for places in (ended[:1], ended[1:], begun))
        self.transitions.append(
            ImmediateTransition(id=self.fresh(name), inputs=inputs, inhibitors=inhibitors, outputs=outputs)
        )


class MoveInTurn(TranslationRule[Move, TurnScope]):
    """In the untimed net, a run transition reads its components' turn places, and a stop transition empties them."""

    pattern = Move

    def produce(self, move: Move, net: TurnScope) -> None:
        deciding = move.id in net.decisions
        turns = tuple(Arc(net.turns[deciding, component]) for component in move.components)
        net.transitions.append(
            ImmediateTransition(
                id=move.id,
                label=move.label,
                span=move.span,
                guard=move.guard,
                weight=move.weight,
                priority=net.priorities[deciding, move.priority],
                choice=move.id if deciding else None,
                inputs=move.inputs + turns,
                outputs=move.outputs + (() if move.stop else turns),
                inhibitors=move.inhibitors,
            )
        )
        net.link(move.id, "stop" if move.stop else "run", move.id)


def mdpn_to_net(model: Mdpn) -> Stage:
    net = TurnScope(model)
    deciding, moving = net.open_turn(model.decision, deciding=True), net.open_turn(model.probabilistic, deciding=False)
    apply_rules([MoveInTurn()], [*model.decision, *model.probabilistic], net)
    net.hand_over("decision_is_made", deciding, moving)
    net.hand_over("step_ends", moving, deciding)
    result = Net(
        name=f"{model.name} ({NOTICE})",
        span=model.span,
        parameters=model.parameters,
        # A bound holds between two steps, and this net also shows the markings within one.
        places=tuple(replace(place, bound=None) for place in net.places),
        transitions=tuple(net.transitions),
    )
    return Stage("both nets as one untimed net", result, tuple(net.links))
