"""The compact translation: an automaton for each component, and a synchronisation for each decision."""

from __future__ import annotations

from collections.abc import Iterator

from faultloom.metamodels.core.automata import Automaton, Branch, Step, Sync, summed
from faultloom.metamodels.core.expressions import Expr, Op, Var, apply, const, substitute
from faultloom.transforms.engine import TranslationRule, described
from faultloom.transforms.mdpn_to_core.decisions import Decision
from faultloom.transforms.mdpn_to_core.plan import Case, Component, Plan
from faultloom.transforms.mdpn_to_core.scope import DECIDES, Shift, StepScope, holding
from faultloom.transforms.mdpn_to_core.turns import Marking


def decisions_as_syncs(plan: Plan, core: StepScope) -> None:
    """Each complete decision becomes a command that fires together with one move of every component."""
    core.rule = described(decisions_as_syncs)
    names = [core.fresh(component.id) for component in plan.components]  # which stay as they are
    decider, commands = core.fresh("decisions"), []
    for number, decision in enumerate(plan.decisions):
        commands.append(_command(f"decision_{number}", decision, plan, core))
        moves = [core.action(component.id, component.shift(decision)) for component in plan.components]
        core.syncs.append(Sync(((decider, commands[-1].id), *zip(names, moves, strict=True))))
    core.automata.append(Automaton(id=decider, commands=tuple(commands)))


def _command(name: str, decision: Decision, plan: Plan, core: StepScope) -> Step:
    updates = tuple(
        (place, apply(Op.ADD, Var(place), shift))
        for place, shift in decision.change.items()
        if not plan.writers[place] and Var(place) not in plan.implied
    )
    earned = summed((reward, substitute(amount, plan.implied)) for reward, amount in decision.impulses)
    for move in decision.moves:
        core.link(move.id, DECIDES, name)
    return Step(
        id=name,
        action=name,
        label=", ".join(move.label or move.id for move in decision.moves) or "wait",
        guard=substitute(decision.condition(plan.limits), plan.implied),
        branches=(Branch(updates=updates, impulses=tuple(earned.items())),),
    )


class ComponentAsAutomaton(TranslationRule[Component, StepScope]):
    """A component becomes an automaton, each of whose commands is a whole sequence of run and stop transitions."""

    pattern = Component

    def produce(self, component: Component, core: StepScope) -> None:
        commands: list[Step] = []
        for shift, action in core.actions[component.id].items():
            for case in component.cases:
                before = {place: tokens - dict(shift).get(place, 0) for place, tokens in case.read.items()}
                if all(0 <= tokens <= (core.bounds[place] or 0) for place, tokens in before.items()):
                    branches = tuple(self._branches(component, case, before, shift))
                    name = f"{component.id}_{len(commands)}"
                    label = f"{component.id} moves"
                    commands.append(Step(id=name, label=label, action=action, guard=holding(before), branches=branches))
        core.automata.append(Automaton(id=component.id, commands=tuple(commands)))
        for move in component.moves:
            core.link(move.id, "automaton", component.id)

    @staticmethod
    def _branches(component: Component, case: Case, before: Marking, shift: Shift) -> Iterator[Branch]:
        decided: dict[str, Expr] = {
            place: const(case.read[place]) if place in case.read else apply(Op.ADD, Var(place), by)
            for place, by in shift
            if place in component.writes
        }
        for point, probability in case.outcomes.items():
            after = decided | {place: const(tokens) for place, tokens in sorted(point.changed)}
            yield Branch(
                weight=const(probability),
                updates=tuple(item for item in after.items() if item[1] != const(before.get(item[0], -1))),
                impulses=tuple((reward, const(amount)) for reward, amount in point.earned),
            )
