"""The pass that fits every MDPN: a command for each reachable marking and each decision in it."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator

from faultloom.metamodels.core.automata import Automaton, Branch, Step
from faultloom.metamodels.core.expressions import const
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError
from faultloom.transforms.engine import described
from faultloom.transforms.mdpn_to_core.scope import StepScope, holding
from faultloom.transforms.mdpn_to_core.turns import Marking, Point, Turn, shown

MOST_BRANCHES = 300_000


def steps_by_marking(core: StepScope) -> None:
    """Components depend on each other within a step, so each decision in each marking becomes a command."""
    core.rule = described(steps_by_marking)
    commands, branches = [], 0
    for command in _steps(core):
        commands.append(command)
        branches += len(command.branches)
        if branches > MOST_BRANCHES:
            message = f"the net has more than {MOST_BRANCHES} outcomes, too many to write out marking by marking"
            hint = "look for a place that grows without end, or make the components independent (see the manual)"
            raise LimitExceeded.of("too-many-markings", message, hint, core.model.span)
    core.automata.append(Automaton(id="net", commands=tuple(commands)))
    core.link(core.model.name, "automaton", "net")


def _steps(core: StepScope) -> Iterator[Step]:
    deciding = Turn(core.model.decision, core, weighted=False)
    moving = Turn(core.model.probabilistic, core, weighted=True)
    initial = {variable.id: variable.initial or 0 for variable in core.variables}
    pending, seen = deque([initial]), {tuple(initial.values())}
    outcomes: dict[tuple[int, ...], dict[Point, float]] = {}
    while pending:
        marking = pending.popleft()
        index = len(seen) - len(pending)
        for number, (decided, path) in enumerate(deciding.choices(marking).items()):
            between = marking | dict(decided.changed)
            if (key := tuple(between.values())) not in outcomes:
                outcomes[key] = moving.outcomes(between)
            branches = []
            for moved, probability in outcomes[key].items():
                after = between | dict(moved.changed)
                if tuple(after.values()) not in seen:
                    _check_bounds(after, core)
                    seen.add(tuple(after.values()))
                    pending.append(after)
                branches.append(_branch(probability, marking, after, decided, moved))
            label = ", ".join(move.label or move.id for move in path) or "no decision"
            yield Step(
                id=f"marking_{index}_choice_{number}", label=label, guard=holding(marking), branches=tuple(branches)
            )


def _branch(probability: float, before: Marking, after: Marking, *points: Point) -> Branch:
    earned: defaultdict[str, float] = defaultdict(float)
    for point in points:
        for reward, amount in point.earned:
            earned[reward] += amount
    return Branch(
        weight=const(probability),
        updates=tuple((place, const(tokens)) for place, tokens in after.items() if tokens != before[place]),
        impulses=tuple((reward, const(amount)) for reward, amount in earned.items()),
    )


def _check_bounds(marking: Marking, core: StepScope) -> None:
    for place in core.model.places:
        if place.bound is not None and marking[place.id] > place.bound:
            message = f"'{place.id}' exceeds its bound in the marking {shown(marking)}"
            raise ModelError([place.fault("out-of-range", message, "raise the bound, or remove it")])
