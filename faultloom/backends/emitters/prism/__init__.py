"""The core in the PRISM language, with its properties in a second file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from faultloom.backends.emitters.core_commands import (
    plain_commands,
    without_deadlocks,
    without_priorities,
)
from faultloom.backends.emitters.core_expressions import (
    all_values,
    earns_in_states,
    omissions,
    sees_every_state,
    variable_names,
)
from faultloom.backends.emitters.core_races import has_fragile_races, with_safe_races
from faultloom.backends.emitters.prism.expressions import AND, LOOSE, PrismExpressions
from faultloom.backends.emitters.prism.inlining import inlined
from faultloom.backends.emitters.prism.modules import averages_impulses, laid_out
from faultloom.formats.names import Names, one_line
from faultloom.formats.targets import render
from faultloom.metamodels.core.automata import Automaton, Branch, Command, ModelType, System, Timed, Variable
from faultloom.metamodels.core.expressions import ONE, TRUE, ZERO, Apply, Expr, Op, Sort, apply, as_number
from faultloom.metamodels.core.queries import Always, Reach
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.settings import Settings

Line = tuple[str, str]  # code, comment


def emit(system: System, settings: Settings) -> dict[str, str]:
    system, notes = plain_commands(system, "the PRISM language"), omissions(system)
    if system.type is ModelType.MA and not settings.prism_ma:
        system, more = inlined(system) or _listed(system, settings)
        notes += more
    _check_reward_bounds(system)
    system, stuck = without_deadlocks(system) if earns_in_states(system) else (system, {})
    if system.type is ModelType.MA:
        system = _with_plain_rates(system)
    system, urgent = without_priorities(system)
    return _Program(system, stuck | urgent).files(notes)


def _listed(system: System, settings: Settings) -> tuple[System, list[str]]:
    from faultloom.backends.emitters.prism.listing import listed_chain  # which loads scipy

    return listed_chain(system, settings)


def _check_reward_bounds(system: System) -> None:
    queries = [value.query for value in all_values(system.properties)]
    for reward in (reward for query in queries if isinstance(query, Reach | Always) for reward in query.rewards()):
        if averages_impulses(system, reward):
            message = f"a property bounds the reward '{reward}', which differs between the outcomes of one step"
            raise Unsupported.of(
                "not-expressible", f"{message}; PRISM holds only its mean", "convert to jani", system.span
            )


def _with_plain_rates(system: System) -> System:
    """In Storm's `ma`, a command with a rate has no action: it neither synchronises nor earns."""
    seeing = next(filter(sees_every_state, system.properties), None)
    if seeing and has_fragile_races(system):
        message = f"some commands with rates need extra states in Storm's 'ma', which would change '{seeing.name}'"
        raise Unsupported.of("not-expressible", message, "convert to jani", system.span)
    return with_safe_races(system)


class _Program:
    def __init__(self, system: System, titles: dict[Expr, str]) -> None:
        self.layout = laid_out(system)
        self.system = system = self.layout.system
        self.names = variable_names(system)
        self.sorts = {variable.id: variable.sort for variable in system.variables}
        self.expressions = PrismExpressions(system, self.names, titles)
        self.write = self.expressions.write
        self.has_init_block = system.initial != TRUE or any(each.initial is None for each in system.variables)

    def files(self, notes: Sequence[str]) -> dict[str, str]:
        system, expressions = self.system, self.expressions
        names = Names(keys=[named.name for named in system.properties])
        properties = [(names(named.name), expressions.property(named)) for named in system.properties]
        owned: dict[str | None, list[Line]] = {}
        for variable in system.variables:
            owned.setdefault(self.layout.owners.get(variable.id), []).append(self._variable(variable))
        automata = [each for each in system.automata if each.commands] or [Automaton(id="idle", commands=())]
        model = render(
            "prism.j2",
            notes=[one_line(note) for note in (f"{system.name}, written by Faultloom.", *notes)],
            type=system.type.value,
            globals=owned.get(None, []),
            modules=[self._module(automaton, owned.get(automaton.id, [])) for automaton in automata],
            initial=self.write(system.initial_condition()).text if self.has_init_block else None,
            labels=[
                (expressions.label_names(name), self.write(each, Sort.BOOL).text)
                for name, each in system.labels.items()
            ],
            rewards=list(self._rewards()),
            formulas=self.write.definitions,
        )
        return {".prism": model, ".props": render("props.j2", name=one_line(system.name), properties=properties)}

    def _variable(self, variable: Variable) -> Line:
        name, bounded = self.names(variable.id), None not in (variable.lower, variable.upper)
        kind = "bool" if variable.sort is Sort.BOOL else f"[{variable.lower}..{variable.upper}]" if bounded else "int"
        start = "" if self.has_init_block else f" init {self.write(variable.literal(variable.initial or 0)).text}"
        return f"{name} : {kind}{start};", one_line(variable.label or (variable.id if name != variable.id else ""))

    def _module(self, automaton: Automaton, variables: list[Line]) -> dict[str, object]:
        return {
            "name": self.names(automaton.id, "module"),
            "comment": one_line(automaton.label),
            "variables": variables,
            "commands": [
                (self._command(command), one_line(command.label or command.id)) for command in automaton.commands
            ],
        }

    def _command(self, command: Command) -> str:
        timed = isinstance(command, Timed)
        start = "<>" if timed and self.system.type is ModelType.MA else f"[{command.action or ''}]"
        # Only a listed chain still has relative weights, and they sum to its rate.
        rate = command.rate if isinstance(command, Timed) and not command.relative else ONE
        weights = [apply(Op.MUL, as_number(rate), branch.weight) for branch in command.branches]
        outcomes = [
            ("" if weights == [ONE] and not timed else f"{self.write(weight).within(AND)} : ") + self._updates(branch)
            for weight, branch in zip(weights, command.branches, strict=True)
        ]
        return f"{start} {self.write(command.guard).within(LOOSE)} -> {' + '.join(outcomes)};"

    def _updates(self, branch: Branch) -> str:
        updates = (
            f"({self.names(name)}'={self.write(value, self.sorts[name]).within(LOOSE)})"
            for name, value in branch.updates
        )
        return " & ".join(updates) or "true"

    def _rewards(self) -> Iterator[tuple[str, list[str]]]:
        paid: dict[str, list[str]] = {}
        for action, earnings in self.layout.earnings.items():
            for reward, amount in earnings:
                paid.setdefault(reward, []).extend(f"[{action}] {item}" for item in self._items(amount))
        for each in self.system.rewards:
            yield (
                self.expressions.reward_names(each.id),
                [*self._items(each.state), *paid.get(each.id, ())] or ["true : 0;"],
            )
        for value, name in self.expressions.measured.items():
            yield name, list(self._items(value)) or ["true : 0;"]

    def _items(self, amount: Expr) -> Iterator[str]:
        """A sum of conditional amounts as PRISM's `guard : amount` lines."""
        for term in amount.operands if isinstance(amount, Apply) and amount.op is Op.ADD else [amount]:
            guard: Expr = TRUE
            if isinstance(term, Apply) and term.op is Op.ITE and term.operands[2] == ZERO:
                guard, term = term.operands[:2]
            if term != ZERO:
                yield f"{self.write(guard, Sort.BOOL).within(LOOSE)} : {self.write(term, Sort.REAL).within(AND)};"
