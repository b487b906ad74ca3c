"""The CTMC of an explored Markov automaton as a system with one command for each state."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from faultloom.backends.listing.chain import Chain, entries
from faultloom.backends.native.exploration.explorer import Explorer
from faultloom.metamodels.core.automata import Automaton, Branch, Command, ModelType, System, Timed, Variable
from faultloom.metamodels.core.expressions import (
    FALSE,
    TRUE,
    Apply,
    Const,
    Expr,
    Op,
    Var,
    all_of,
    any_of,
    apply,
    const,
    ite,
    total,
    variables,
)
from faultloom.metamodels.core.queries import Property, Reach, RewardUntil, TimeUntil, Value, queries_in
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.graphs import reachable
from faultloom.metamodels.naming_checks import unused_name
from faultloom.metamodels.settings import Settings
from faultloom.transforms.core.passes import Linker, traced
from faultloom.transforms.core.vanishing import lasting_conditions, no_chain, with_head_start


@traced
def list_states(system: System, link: Linker, settings: Settings) -> System:
    """The states in which time passes are explored and lumped, and each class becomes one command of a CTMC.

    Refuses a choice that changes what the properties show. Keeps their values, and as many labels and rewards as
    leave no real choice.
    """
    lasting, stop = lasting_conditions(system), _common_goal(system)
    views = _views(system)
    watched = [*lasting, *_observed(views[0])]
    until = [query for query in queries_in(system.properties) if isinstance(query, RewardUntil)]
    rewards = [reward.id for reward in system.rewards]
    keep = bool(until) and stop == FALSE
    explorer = Explorer(system, settings, observed=watched, stop=stop, rewards=rewards, keep_vanishing=keep)
    chain = Chain(system, explorer.explore())
    chain.check_lasting(lasting)
    for query in until:
        chain.check_earned_before(query.reward, query.goal)
    listing = _richest(chain, views)
    view = listing.view
    notes = [
        "The states in which time passes are listed one by one; what happens at once is folded into the rates.",
        "A state stands for all those that the variables below cannot tell from it, now or later.",
    ]
    if stop != FALSE:
        notes.append("The chain stops at the goal of the properties, so it answers no question about what comes after.")
    if dropped := [*(set(system.labels) - set(view.labels)), *(set(rewards) - {each.id for each in view.rewards})]:
        notes.append(f"Left out, as they depend on a choice: {', '.join(sorted(dropped))}.")
    link(system.name, "counter", listing.counter.id)
    for variable in listing.kept:
        link(variable.id, "kept", variable.id)
    return listing.system(notes)


def _common_goal(system: System) -> Expr:
    """The goal after which no property looks any further, if there is one."""
    goals = set()
    for query in queries_in(system.properties):
        first_passage = isinstance(query, Reach) and not any(window.lower for window in query.windows)
        goals.add(query.expressions()["goal"] if first_passage or isinstance(query, TimeUntil | RewardUntil) else FALSE)
    return goals.pop() if len(goals) == 1 else FALSE


def _views(system: System) -> list[System]:
    """What the chain should show, at best and at least. Its `formulas` are further things to observe."""
    whole = replace(system, formulas={})
    if not system.properties:
        return [whole if system.labels else replace(whole, formulas={each.id: each.ref for each in system.variables})]
    queries = queries_in(system.properties)
    read = {expr for query in queries for expr in query.expressions().values()}
    earned = {reward for query in queries for reward in query.rewards()}
    labels = {name: condition for name, condition in system.labels.items() if condition in read}
    return [whole, replace(whole, labels=labels, rewards=tuple(each for each in system.rewards if each.id in earned))]


def _observed(view: System) -> list[Var]:
    asked = [expr for query in queries_in(view.properties) for expr in query.expressions().values()]
    asked += [named.expr for named in view.properties]
    asked += [*view.labels.values(), *view.formulas.values(), *(each.state for each in view.rewards)]
    read = set(variables(*asked))
    return [variable.ref for variable in view.variables if variable.id in read]


def _richest(chain: Chain, views: list[System]) -> _Listing:
    for view in views[:-1]:
        with suppress(Unsupported):
            return _Listing(chain, view)
    return _Listing(chain, views[-1])


class _Listing:
    """A counter numbers the states. Beside it stay the variables that are observed, so no expression changes."""

    def __init__(self, chain: Chain, view: System) -> None:
        self.chain, self.view, space = chain, view, chain.space
        if len(space.initial) > 1 and not space.timed[space.initial].all():
            raise no_chain("some of its several initial states are left at once", view)
        observed = dict.fromkeys(_observed(view))
        self.rates, settled = chain.lumped(list(observed), [reward.id for reward in view.rewards])
        self.starts = dict(item for state in space.initial for item in entries(settled, int(state)))
        self.states = list(reachable(self.starts, lambda state: dict(entries(self.rates, state))))
        self.numbers = {state: number for number, state in enumerate(self.states)}
        kept = [variable for variable in view.variables if variable.ref in observed]
        self.values = {each.id: space.valuations.evaluate(each.ref).astype(int) for each in kept}
        name = unused_name("state", self.values)
        self.counter = Variable(id=name, upper=max(len(self.states) - 1, 1), label="the number of the state")
        self.kept = list(map(self._bounded, kept))

    def _bounded(self, variable: Variable) -> Variable:
        taken = self.values[variable.id][self.states]
        lower = int(taken.min()) if variable.lower is None else variable.lower
        upper = max(int(taken.max()), lower + 1) if variable.upper is None else variable.upper
        return replace(variable, lower=lower, upper=upper, initial=int(taken[0]))

    def system(self, notes: list[str]) -> System:
        declared = [self.counter, *self.kept]
        initial: Expr = TRUE
        if len(self.starts) > 1:
            declared = [replace(variable, initial=None) for variable in declared]
            initial = any_of(all_of(apply(Op.EQ, *pair) for pair in self._valuation(state)) for state in self.starts)
        listed = replace(
            self.view,
            type=ModelType.CTMC,
            variables=tuple(declared),
            automata=(Automaton(id="chain", commands=tuple(self._commands())),),
            syncs=(),
            initial=initial,
            notes=(*self.view.notes, *notes),
        )
        initials = self.chain.space.initial
        gains = {each.id: float(self.chain.on_the_way[each.id][initials[0]]) for each in self.view.rewards}
        listed = with_head_start(listed, {name: gain for name, gain in gains.items() if gain})
        if len(self.starts) == 1 or len(initials) > 1:
            return listed
        chances = ", ".join(f"{self.numbers[state]} with {chance!r}" for state, chance in self.starts.items())
        note = f"The initial state is drawn: {chances}. Weigh each result over them, as with filter(sum, ...)."
        properties = tuple(map(self._weighed, self.view.properties, listed.properties))
        return replace(listed, properties=properties, notes=(*listed.notes, note))

    def _valuation(self, state: int) -> list[tuple[Expr, Expr]]:
        kept = [(variable.ref, variable.literal(int(self.values[variable.id][state]))) for variable in self.kept]
        return [(self.counter.ref, const(self.numbers[state])), *kept]

    def _at(self, state: int) -> Expr:
        return apply(Op.EQ, self.counter.ref, self.numbers[state])

    def _commands(self) -> Iterator[Command]:
        chain = self.chain
        for state in self.states:
            moves = entries(self.rates, state)
            if not moves:
                continue
            exit_rate = sum(rate for _, rate in moves)
            earned = {each.id: float(chain.earned[each.id][chain.first[state]]) for each in self.view.rewards}
            impulses = tuple((name, const(rate / exit_rate)) for name, rate in earned.items() if rate)
            # Each weight is its outcome's rate, so that PRISM gets all the digits.
            branches = tuple(
                Branch(weight=const(rate), updates=self._updates(state, to), impulses=impulses) for to, rate in moves
            )
            label = chain.space.valuations.describe_state(state)
            name, guard = f"leave_{self.numbers[state]}", self._at(state)
            yield Timed(id=name, label=label, guard=guard, rate=const(exit_rate), branches=branches, relative=True)

    def _updates(self, state: int, target: int) -> tuple[tuple[str, Expr], ...]:
        changed = [each for each in self.kept if self.values[each.id][state] != self.values[each.id][target]]
        updates = [(each.id, each.literal(int(self.values[each.id][target]))) for each in changed]
        return ((self.counter.id, const(self.numbers[target])), *updates)

    def _weighed(self, named: Property, started: Property) -> Property:
        """PRISM has no initial distribution, but it can sum over initial states."""
        scaled = isinstance(named.expr, Apply) and named.expr.op is Op.DIV and isinstance(named.expr.operands[1], Const)
        if not isinstance(named.expr.operands[0] if scaled else named.expr, Value):
            reason = f"the property '{named.name}' is no mean over the initial states, which are drawn"
            raise no_chain(reason, self.view)
        weight = total(ite(self._at(state), chance, 0) for state, chance in self.starts.items())
        return Property(named.name, apply(Op.MUL, weight, started.expr), "sum")
