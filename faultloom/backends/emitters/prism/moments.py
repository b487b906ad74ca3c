"""What properties need of the states in which no time passes, if a CTMC is to leave those out."""

from __future__ import annotations

from collections.abc import Mapping

from faultloom.backends.emitters.core_expressions import all_values, sees_every_state
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Const, Expr, Op, all_of, apply, negation, substitute
from faultloom.metamodels.core.queries import Always, Cumulative, Reach, RewardUntil, TimeUntil, values_in
from faultloom.metamodels.diagnostics import Unsupported

HINT = "convert to jani, or add --prism-ma for Storm's extension of the PRISM language"


def no_chain(reason: str, system: System) -> Unsupported:
    return Unsupported.of("no-ctmc", f"PRISM has no Markov automata, and {reason}", HINT, system.span)


def lasting_conditions(system: System) -> list[Expr]:
    """The conditions that must not stop holding before time passes again. Refuses what no such condition secures."""
    conditions: list[Expr] = []
    for named in system.properties:
        for query in (value.query for value in all_values([named])):
            if sees_every_state(named) or (isinstance(query, Reach | Always) and query.rewards()):
                raise no_chain(f"the property '{named.name}' can see the states in which no time passes", system)
            if isinstance(query, Reach):
                conditions += [query.goal, negation(query.stay), all_of([negation(query.stay), negation(query.goal)])]
            elif isinstance(query, Always):
                conditions.append(negation(query.hold))
            elif isinstance(query, TimeUntil | RewardUntil):
                conditions.append(query.goal)
    return [condition for condition in dict.fromkeys(conditions) if not isinstance(condition, Const)]


def with_head_start(expr: Expr, gains: Mapping[str, float]) -> Expr:
    """Adds to each total what its reward earns before time first passes."""
    totals = {value: value.query for value in values_in(expr) if isinstance(value.query, Cumulative | RewardUntil)}
    return substitute(
        expr,
        {value: apply(Op.ADD, value, gains[query.reward]) for value, query in totals.items() if query.reward in gains},
    )


def head_start_notes(gains: Mapping[str, float]) -> list[str]:
    return [f"The reward {name} has earned {amount!r} before the chain starts." for name, amount in gains.items()]
