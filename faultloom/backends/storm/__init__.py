"""Storm on our exported JANI. It gets each query alone, and the arithmetic around the queries is done here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from faultloom.backends.estimates import Estimate, combine
from faultloom.backends.exporting import exported, is_listed, needs_chain, small_chain, stages_for
from faultloom.backends.outside import Outcome, estimates, on_listed_chain, outcome_of
from faultloom.backends.storm.jobs import MISCOUNTED, Answer, absolute_error, aggregated, run_job, with_errors
from faultloom.formats.core_writing import variable_names
from faultloom.formats.table import TARGETS
from faultloom.formats.targets import BASICS, Feature
from faultloom.metamodels.core.automata import Command, ModelType, System
from faultloom.metamodels.core.expressions import TRUE, Apply, Const, Expr, Op, Sort, apply, fold, negation, nodes
from faultloom.metamodels.core.queries import (
    Always,
    Direction,
    Instant,
    Next,
    Property,
    Reach,
    TimeUntil,
    Value,
    Window,
    queries_in,
    values_in,
)
from faultloom.metamodels.settings import Settings
from faultloom.transforms.core.races import has_fragile_races

Ask = tuple[Expr, Expr | None]  # a query or a condition, and the states in which it is wanted


def solve(system: System, properties: Sequence[Property], settings: Settings) -> list[Estimate]:
    return estimates(attempt(system, properties, settings))


def attempt(system: System, properties: Sequence[Property], settings: Settings) -> list[Outcome]:
    """An estimate or a refusal for each property."""
    stages = stages_for(system, TARGETS["jani"], settings, keep=~BASICS)
    system = stages[-1].model if stages else system
    timed = tuple(dict.fromkeys(each for each in properties if needs_chain(system, each)))
    known: dict[Property, Outcome] = {}
    if timed and (chain := small_chain(replace(system, properties=timed), settings)):
        found = _outcomes(chain.model, chain.model.properties, settings)
        known |= zip(timed, on_listed_chain(found) if is_listed(chain) else found, strict=True)
    rest = [each for each in properties if each not in known]
    known |= zip(rest, _outcomes(system, rest, settings), strict=True)
    return [known[each] for each in properties]


def _outcomes(system: System, properties: Sequence[Property], settings: Settings) -> list[Outcome]:
    split = [replace(each, expr=_without_always(each.expr)) for each in properties]
    asks = [(part, each.states) for each in split for leaf in _leaves(each.expr) for part in _sides(leaf, system)]
    answers: dict[Ask, Answer] = {}
    for group in ([ask for ask in dict.fromkeys(asks) if _sees_states(ask) is sees] for sees in (False, True)):
        answers |= _answers(_earning_for(system, group), group, settings) if group else {}
    return [outcome_of(partial(_assembled, each, system, answers)) for each in split]


def _without_always(expr: Expr) -> Expr:
    """Storm has no bounded `always`."""

    def step(node: Expr, parts: list[Expr]) -> Expr:
        if isinstance(node, Value) and isinstance(node.query, Always):
            broken = Reach(goal=negation(node.query.hold), windows=(node.query.window,))
            return apply(Op.SUB, 1, Value(broken, node.direction and node.direction.opposite))
        return apply(node.op, *parts) if isinstance(node, Apply) else node

    return fold(expr, step)


def _leaves(expr: Expr) -> list[Expr]:
    """The queries and variables that an expression reads; a constant counts, so that the states are known."""
    return list(dict.fromkeys(node for node in nodes(expr) if not isinstance(node, Apply | Const))) or [TRUE]


def _sides(leaf: Expr, system: System) -> list[Expr]:
    """What Storm is asked for a leaf: both extremes if it has no direction and there may be choices."""
    if not isinstance(leaf, Value):
        return [leaf if leaf.sort is Sort.BOOL else Value(Instant(value=leaf, time=0), Direction.MIN)]
    if system.type in (ModelType.DTMC, ModelType.CTMC):
        return [replace(leaf, direction=Direction.MIN)]
    return [replace(leaf, direction=direction) for direction in Direction if leaf.direction in (None, direction)]


def _sees_states(ask: Ask) -> bool:
    return Property("", ask[0], states=ask[1]).sees_every_state()


def _earning_for(system: System, asks: Sequence[Ask]) -> System:
    """Without the rewards that nobody asks for, whose impulses might add states."""
    queries = queries_in(Property("", expr, states=states) for expr, states in asks)
    wanted = {name for query in queries for name in query.rewards()}

    def lean(command: Command) -> Iterator[Command]:
        branches = (
            replace(each, impulses=tuple(item for item in each.impulses if item[0] in wanted))
            for each in command.branches
        )
        yield replace(command, branches=tuple(branches))

    return replace(system.with_commands(lean), rewards=tuple(each for each in system.rewards if each.id in wanted))


def _answers(system: System, asks: Sequence[Ask], settings: Settings) -> Mapping[Ask, Answer]:
    if _sees_states(asks[0]) and has_fragile_races(system):
        return dict.fromkeys(asks, MISCOUNTED)
    names, labels = variable_names(system), {}
    properties: list[Property] = []
    queries: list[dict[str, object]] = []
    groups: dict[tuple[Expr, Expr], int] = {}
    for position, (leaf, states) in enumerate(asks):
        query: dict[str, object] = {"name": f"query_{position}"}
        if _is_plain_next(leaf) and isinstance(leaf, Value):  # JANI has no such operator
            label = names.fresh(f"next_{position}")
            labels[label] = leaf.query.expressions()["goal"]
            query = {"text": f'P{(leaf.direction or Direction.MIN).value}=? [X "{label}"]'}
        else:
            properties.append(Property(f"query_{position}", leaf))
        if states is not None:
            properties.append(Property(f"states_{position}", states))
            query["states"] = f"states_{position}"
        elif ends := _first_passage(leaf):
            query["group"] = groups.setdefault(ends, len(groups))
        queries.append(query)
    asked = replace(system, properties=tuple(properties), labels=labels)
    text = exported(asked, "jani", settings, keep=Feature.TIMED_REWARDS)[0][".jani"]  # `attempt` has tried a chain
    return dict(zip(asks, run_job("jani", text, queries, settings.timeout), strict=True))


def _is_plain_next(leaf: Expr) -> bool:
    query = leaf.query if isinstance(leaf, Value) else None
    return isinstance(query, Next) and query.window == Window() and not values_in(query.goal)


def _first_passage(leaf: Expr) -> tuple[Expr, Expr] | None:
    """Queries with the same ends can share the state space that Storm builds as far as those."""
    query = leaf.query if isinstance(leaf, Value) else None
    if isinstance(query, Reach) and not any(window.lower or window.reward for window in query.windows):
        return query.stay, query.goal
    return (TRUE, query.goal) if isinstance(query, TimeUntil) else None


def _assembled(named: Property, system: System, answers: Mapping[Ask, Answer]) -> Estimate:
    columns: dict[Expr, list[Estimate]] = {}
    for leaf in _leaves(named.expr):
        sides = [with_errors(answers[x, named.states], absolute_error(x, system.type)) for x in _sides(leaf, system)]
        if not isinstance(leaf, Value):
            sides = [[replace(each, error=0) for each in side] for side in sides]
        columns[leaf] = [aggregated(extremes, "value") for extremes in zip(*sides, strict=True)]
    rows = zip(*columns.values(), strict=True)
    return aggregated([combine(named.expr, dict(zip(columns, row, strict=True))) for row in rows], named.aggregate)
