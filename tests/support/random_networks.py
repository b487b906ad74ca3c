"""Random networks of automata with all that an export must carry: odd names, syncs, priorities, weights, impulses."""

import random
from dataclasses import replace

from faultloom.formats.prism.reader import read_property
from faultloom.metamodels.core.automata import (
    Automaton,
    Branch,
    Immediate,
    ModelType,
    Reward,
    Step,
    Sync,
    System,
    Timed,
    Variable,
)
from faultloom.metamodels.core.expressions import TRUE, Op, Sort, all_of, apply, const, ite, negation

_UNBOUNDED = [
    'P{0}=? [F "goal"]',
    'P{0}=? ["stay" U "goal"]',
    'P{0}=? [G "stay"]',
    'T{0}=? [F "goal"]',
    'R{{"r"}}{0}=? [F "goal"]',
    'LRA{0}=? ["goal"]',
    'R{{"r"}}{0}=? [S]',
]
_BOUNDED = ['P{0}=? [F<=2 "goal"]', 'P{0}=? [G<=2 "stay"]', 'P{0}=? ["stay" U[1,2] "goal"]']
_TRANSIENT = ['R{{"r"}}{0}=? [C<=3]', 'R{{"r"}}{0}=? [I=2]']
_STATE_BY_STATE = [
    'P{0}=? [X "goal"]',
    'P{0}=? [F P>0.3 [F<=1 "goal"]]',
    'filter(avg, P{0}=? [F<=2 "goal"], "stay")',
    '3 - 2*P{0}=? [F<=1 "goal"]',
]


def with_queries(system, texts):
    """The system with these queries as its properties."""
    properties = (replace(read_property(text, system)[1], name=f"q{number}") for number, text in enumerate(texts))
    return replace(system, properties=tuple(properties))


def queries_for(kind):
    """Every kind of query that Storm answers soundly on this type of model."""
    forms = (
        [*_UNBOUNDED, *_BOUNDED[:2]]
        if kind is ModelType.MA
        else [*_UNBOUNDED, *_BOUNDED, *_TRANSIENT, *_STATE_BY_STATE]
    )
    directions = ("min", "max") if kind in (ModelType.MA, ModelType.MDP) else ("",)
    return [form.format(direction) for form in forms for direction in directions]


def random_network(kind, seed, choices=True):
    """Immediate commands only count down, so time always passes. Without `choices`, each has a priority of its own."""
    rng = random.Random(f"{kind.value}{seed}")
    counters = [Variable(id=name, upper=2, initial=rng.randrange(2)) for name in ("module", 'Kühl "pump"')]
    flag = Variable(id="F", sort=Sort.BOOL, upper=1, initial=rng.randrange(2))
    priorities = iter(rng.sample(range(20), 20))

    def condition():
        test = apply(rng.choice([Op.LT, Op.GE, Op.EQ, Op.NE]), rng.choice(counters).ref, rng.randint(1, 2))
        return apply(rng.choice([Op.OR, Op.OR, Op.AND, Op.EQ]), test, rng.choice([flag.ref, negation(flag.ref)]))

    def branch(own, weight, down, shared):
        moved = apply(Op.MOD, apply(Op.SUB, own.ref, rng.choice([rng.choice(counters).ref, 1, 2])), 3)
        updates = [(own.id, apply(Op.SUB, own.ref, 1) if down else moved)]
        updates += [(flag.id, condition())] if shared and rng.random() < 0.5 else []
        impulses = (("r", rng.choice([const(0.5), own.ref])),) if rng.random() < 0.3 else ()
        return Branch(weight=weight, updates=tuple(updates), impulses=impulses)

    def command(own, number, action):
        immediate = kind is ModelType.MA and action is None and rng.random() < 0.4
        weights = rng.choice([[const(1)], [const(0.25), const(0.75)], [const(2), apply(Op.ADD, own.ref, 0.5)]])
        shared = action is None or own is counters[0]
        parts = {
            "id": f"{own.id}.{number}",
            "guard": all_of([condition(), apply(Op.GT, own.ref, 0) if immediate else TRUE]),
            "branches": tuple(branch(own, weight, immediate, shared) for weight in weights),
            "relative": weights[0] == const(2),
            "action": action,
        }
        if immediate:
            return Immediate(**parts, priority=rng.randrange(2) if choices else next(priorities))
        return Step(**parts) if kind.discrete else Timed(**parts, rate=rng.choice([const(1 / 3), const(2), own.ref]))

    action = "init" if seed % 2 else None
    automata = tuple(
        Automaton(
            id=own.id, commands=tuple(command(own, number, action if number < 2 else None) for number in range(4))
        )
        for own in counters
    )
    return System(
        type=kind,
        variables=(*counters, flag),
        automata=automata,
        syncs=(Sync(tuple((own.id, action) for own in counters), action),) if action else (),
        labels={"goal": apply(Op.EQ, counters[1].ref, 2), "stay": condition()},
        rewards=(Reward(id="r", state=ite(condition(), 1.5, counters[0].ref)),),
    )
