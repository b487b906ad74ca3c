"""What properties need of the states in which no time passes, if a CTMC is to leave those out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Const, Expr, Op, all_of, apply, negation, substitute
from faultloom.metamodels.core.queries import Always, Cumulative, Reach, RewardUntil, TimeUntil, queries_in, values_in
from faultloom.metamodels.diagnostics import Unsupported

HINT = "convert to jani, or add --prism-ma for Storm's extension of the PRISM language"


def no_chain(reason: str, system: System) -> Unsupported:
    return Unsupported.of("no-ctmc", f"PRISM has no Markov automata, and {reason}", HINT, system.span)


def lasting_conditions(system: System) -> list[Expr]:
    """The conditions that must not stop holding before time passes again. Refuses what no such condition secures."""
    conditions: list[Expr] = []
    for named in system.properties:
        for query in queries_in([named]):
            if named.sees_every_state() or query.bounds_a_reward():
                raise no_chain(f"the property '{named.name}' can see the states in which no time passes", system)
            if isinstance(query, Reach):
                conditions += [query.goal, negation(query.stay), all_of([negation(query.stay), negation(query.goal)])]
            elif isinstance(query, Always):
                conditions.append(negation(query.hold))
            elif isinstance(query, TimeUntil | RewardUntil):
                conditions.append(query.goal)
    return [condition for condition in dict.fromkeys(conditions) if not isinstance(condition, Const)]


def with_head_start(system: System, gains: Mapping[str, float]) -> System:
    """Adds to each total that a property asks for what its reward earns before time first passes."""
    totals: dict[Expr, Expr] = {
        value: apply(Op.ADD, value, gains[value.query.reward])
        for value in values_in(*(named.expr for named in system.properties))
        if isinstance(value.query, Cumulative | RewardUntil) and value.query.reward in gains
    }
    properties = tuple(replace(named, expr=substitute(named.expr, totals)) for named in system.properties)
    notes = (f"The reward {name} has earned {amount!r} before the chain starts." for name, amount in gains.items())
    return replace(system, properties=properties, notes=(*system.notes, *notes))
