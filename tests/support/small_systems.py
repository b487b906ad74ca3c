"""Short ways to write systems of the core by hand."""

from faultloom.metamodels.core.automata import (
    Automaton,
    Branch,
    Clocked,
    Immediate,
    ModelType,
    Reward,
    Step,
    System,
    Timed,
    Variable,
)
from faultloom.metamodels.core.expressions import TRUE, Op, Var, all_of, apply, as_expr


def compare(name, op, value):
    return apply(Op(op), Var(name), value)


def where(**values):
    return all_of(compare(name, "=", value) for name, value in values.items())


def plus(name, amount=1):
    return apply(Op.ADD, Var(name), amount)


def branch(weight=1, earn=None, **updates):
    return Branch(
        weight=as_expr(weight),
        updates=tuple((name, as_expr(value)) for name, value in updates.items()),
        impulses=tuple((name, as_expr(value)) for name, value in (earn or {}).items()),
    )


def timed(name, rate, guard=TRUE, *branches, action=None, **updates):
    return Timed(id=name, rate=as_expr(rate), guard=guard, branches=branches or (branch(**updates),), action=action)


def clocked(name, delay, guard=TRUE, *branches, **updates):
    return Clocked(id=name, delay=as_expr(delay), guard=guard, branches=branches or (branch(**updates),))


def immediate(name, priority, guard, *branches, **updates):
    return Immediate(id=name, priority=priority, guard=guard, branches=branches or (branch(**updates),))


def step(name, guard, *branches, action=None, **updates):
    return Step(id=name, guard=guard, branches=branches or (branch(**updates),), action=action)


def system(variables, *commands, type=ModelType.MA, rewards=None, **more):
    """`variables` names unbounded counters that start at 0, or lists variables."""
    if isinstance(variables, str):
        variables = [Variable(id=name) for name in variables.split()]
    more.setdefault("automata", (Automaton(id="main", commands=commands),))
    rewards = tuple(Reward(id=name, state=as_expr(state)) for name, state in (rewards or {}).items())
    return System(type=type, variables=tuple(variables), rewards=rewards, **more)
