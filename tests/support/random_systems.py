"""Small models given state by state, by hand or at random, and the systems that describe them."""

import random
from dataclasses import dataclass, field

from faultloom.metamodels.core.automata import (
    Automaton,
    Branch,
    Immediate,
    ModelType,
    Reward,
    Step,
    System,
    Timed,
    Variable,
)
from faultloom.metamodels.core.expressions import Op, Var, any_of, apply, const, ite, total

STATE = Var("s")


def among(states):
    return any_of(apply(Op.EQ, STATE, state) for state in sorted(states))


@dataclass
class Row:
    """Rates if `timed`, else probabilities. The impulse is earned on each firing."""

    weights: dict
    timed: bool = False
    impulse: float = 0


@dataclass
class Explicit:
    """It starts in state 0. The one reward is called `r`."""

    type: ModelType
    rows: list  # for each state, its rows
    income: list = field(default_factory=list)  # for each state
    goal: frozenset = frozenset()
    stay: frozenset = frozenset()

    @property
    def reward(self):
        return total(ite(among([state]), amount, 0) for state, amount in enumerate(self.income) if amount)

    def system(self):
        commands = [
            self._command(state, number, row) for state, rows in enumerate(self.rows) for number, row in enumerate(rows)
        ]
        return System(
            type=self.type,
            variables=(Variable(id=STATE.id, upper=len(self.rows) - 1),),
            automata=(Automaton(id="main", commands=tuple(commands)),),
            labels={"goal": among(self.goal), "stay": among(self.stay)},
            rewards=(Reward(id="r", state=self.reward),),
        )

    def _command(self, state, number, row):
        scale = sum(row.weights.values()) if row.timed else 1
        impulses = (("r", const(row.impulse)),) if row.impulse else ()
        branches = tuple(
            Branch(weight=const(weight / scale), updates=((STATE.id, const(target)),), impulses=impulses)
            for target, weight in row.weights.items()
        )
        parts = {"id": f"c{state}_{number}", "guard": among([state]), "branches": branches}
        if row.timed:
            return Timed(**parts, rate=const(scale))
        return Step(**parts) if self.type.discrete else Immediate(**parts)


def ctmc(rates, **others):
    """From the rates out of each state."""
    return Explicit(ModelType.CTMC, [[Row(out, timed=True)] if out else [] for out in rates], **others)


def random_model(kind, seed, size=7, signed=False):
    """With absorbing states, several end components and cycles of immediate steps, but no Zeno cycle."""
    rng = random.Random(f"{kind.value}{seed}")
    lasting = [0 if rng.random() < 0.5 else size - 2, size - 1, *(s for s in range(size) if rng.random() < 0.4)]

    def amount():
        return rng.choice([0, 0, 1, 2, 3, *([-1, -2] if signed else [])])

    def targets(state):
        pool = range(max(0, state - 1) if rng.random() < 0.5 else 0, size)
        return rng.sample(pool, rng.randint(1, min(3, len(pool))))

    def distribution(state):
        chosen = targets(state)
        if kind is ModelType.MA and not any(target > state or target in lasting for target in chosen):
            chosen.append(rng.choice(lasting))
        cuts = [0, *sorted(rng.sample(range(1, 8), len(chosen) - 1)), 8]
        return Row({target: (cuts[k + 1] - cuts[k]) / 8 for k, target in enumerate(chosen)}, impulse=amount())

    def rows(state):
        timed = kind is ModelType.CTMC or (kind is ModelType.MA and state in lasting)
        if state > 1 and (timed or kind.discrete) and rng.random() < 0.15:
            return []
        if timed:
            return [Row({target: rng.choice([0.25, 0.5, 1, 2, 3]) for target in targets(state)}, True, amount())]
        return [distribution(state) for _ in range(1 if kind is ModelType.DTMC else rng.choice([1, 2, 2]))]

    return Explicit(
        kind,
        [rows(state) for state in range(size)],
        [amount() for _ in range(size)],
        frozenset(rng.sample(range(1, size), rng.randint(1, 2))),
        frozenset([0, *(state for state in range(size) if rng.random() < 0.85)]),
    )


def random_system(kind, seed, size=7):
    """It has the labels `goal` and `stay`, and the reward `r`."""
    return random_model(kind, seed, size).system()
