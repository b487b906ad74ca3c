"""Fixed delays as chains of exponential phases, for targets that know only rates.

A chain of k phases has the delay's mean and 1/k of its square as variance, so most results are off by about 1/k.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from faultloom.metamodels.core.automata import Branch, Clocked, Command, Immediate, ModelType, System, Timed, Variable
from faultloom.metamodels.core.expressions import (
    ONE,
    ZERO,
    Expr,
    Op,
    all_of,
    apply,
    const,
    negation,
    substitute,
    variables,
)
from faultloom.metamodels.diagnostics import ModelError
from faultloom.transforms.engine import Scope, TranslationRule, apply_rules, unless
from faultloom.transforms.trace import Stage

Updates = tuple[tuple[str, Expr], ...]


class PhaseScope(Scope):
    def __init__(self, system: System, phases: int) -> None:
        super().__init__()
        self.phases = phases
        self.declared = system.bounds()
        self.added: list[Variable] = []
        self.replacements: dict[int, list[Command]] = {}  # by the identity of the clocked command
        self.writers = Counter(name for command in system.commands() for name in command.written())
        priorities = system.priorities()
        self._highest, self._lowest = max(priorities, default=0), min(priorities, default=0)
        for name in dict.fromkeys([*self.declared, *(command.id for command in system.commands())]):
            self.fresh(name)

    def variable(self, clock: Clocked, role: str, pattern: Variable) -> Variable:
        label = f"{role} of {clock.title}"
        name = self.fresh(f"{clock.id}_{role.replace(' ', '_')}")
        self.added.append(replace(pattern, id=name, label=label, span=clock.span))
        self.link(clock.id, role, name)
        return self.added[-1]

    def add(self, clock: Clocked, role: str, command: Command) -> None:
        name = clock.id if role == "fires" else self.fresh(f"{clock.id}_{role}")
        label = clock.title + ("" if role == "fires" else f" {role}")
        self.replacements.setdefault(id(clock), []).append(replace(command, id=name, label=label, span=clock.span))
        self.link(clock.id, role, name)

    def at_once(self, clock: Clocked, role: str, guard: Expr, updates: Updates) -> None:
        """Bookkeeping comes before every immediate command, so that it sees each vanishing state."""
        self._highest += 1
        branches = (Branch(updates=updates),)
        self.add(clock, role, Immediate(id="", guard=guard, priority=self._highest, branches=branches))

    def without_delay(self, clock: Clocked, guard: Expr, reset: Updates) -> None:
        """A delay of 0 ends after the immediate commands, in the order listed."""
        self._lowest -= 1
        command = Immediate(id="", guard=guard, priority=self._lowest, branches=_resetting(clock, reset))
        self.add(clock, "skips", replace(command, relative=clock.relative, action=clock.action))

    def chain(self, clock: Clocked, running: Expr, delay: Expr, phase: Variable, reset: Updates) -> None:
        """The phases, up to the last value of `phase`, and their undoing if another command disables the clock."""
        assert phase.upper is not None
        rate, last = apply(Op.DIV, self.phases, delay), const(phase.upper)
        if self.phases > 1:
            onward = (Branch(updates=((phase.id, apply(Op.ADD, phase.ref, 1)),)),)
            guard = all_of([running, apply(Op.LT, phase.ref, last)])
            self.add(clock, "advances", Timed(id="", guard=guard, rate=rate, branches=onward))
        guard = all_of([running, apply(Op.EQ, phase.ref, last)])
        fires = Timed(id="", guard=guard, rate=rate, branches=_resetting(clock, reset))
        self.add(clock, "fires", replace(fires, relative=clock.relative, action=clock.action))
        own = clock.written()
        if phase.upper and any(self.writers[name] > (name in own) for name in variables(clock.guard)):
            self.at_once(clock, "forgets", all_of([apply(Op.GT, phase.ref, 0), negation(clock.guard)]), reset)


def _resetting(clock: Clocked, reset: Updates) -> tuple[Branch, ...]:
    return tuple(replace(branch, updates=branch.updates + reset) for branch in clock.branches)


def delay_reads_the_state(clock: Clocked, scope: PhaseScope) -> bool:
    return bool(variables(clock.delay))


class ConstantDelayAsPhases(TranslationRule[Clocked, PhaseScope]):
    """A fixed delay becomes a counter of exponential phases, which is cleared when the command is disabled."""

    pattern = Clocked
    conditions = (unless(delay_reads_the_state),)

    def produce(self, clock: Clocked, scope: PhaseScope) -> None:
        if clock.delay in (ZERO, const(0.0)):
            scope.without_delay(clock, clock.guard, ())
            return
        phase = scope.variable(clock, "phase", Variable(id="", upper=scope.phases - 1))
        scope.chain(clock, clock.guard, clock.delay, phase, ((phase.id, ZERO),))


class VariableDelayAsPhases(TranslationRule[Clocked, PhaseScope]):
    """A delay that depends on the state becomes phases whose rate reads a copy of the state in which they began."""

    pattern = Clocked
    conditions = (delay_reads_the_state,)

    def produce(self, clock: Clocked, scope: PhaseScope) -> None:
        phase = scope.variable(clock, "phase", Variable(id="", upper=scope.phases))  # 0 while the delay is unread
        originals = [scope.declared[name] for name in variables(clock.delay)]
        copies = {
            each: scope.variable(clock, f"{each.id} at start", replace(each, initial=each.initial or each.lower or 0))
            for each in originals
        }
        reading = ((phase.id, ONE), *((copy.id, each.ref) for each, copy in copies.items()))
        scope.at_once(clock, "starts", all_of([apply(Op.EQ, phase.ref, 0), clock.guard]), reading)
        delay = substitute(clock.delay, {each.ref: copy.ref for each, copy in copies.items()})
        reset = ((phase.id, ZERO), *((copy.id, copy.literal(copy.initial or 0)) for copy in copies.values()))
        running = all_of([apply(Op.GT, phase.ref, 0), clock.guard])
        scope.chain(clock, running, delay, phase, reset)
        scope.without_delay(clock, all_of([running, apply(Op.EQ, delay, 0)]), reset)


RULES = (ConstantDelayAsPhases(), VariableDelayAsPhases())


def erlang_delays(system: System, k: int) -> Stage:
    """The system with `k` exponential phases in place of each fixed delay."""
    if k < 1:
        raise ModelError.of("bad-erlang", f"a delay cannot have {k} phases", "give --erlang a number from 1 up")
    title = f"fixed delays to {k} exponential phases"
    if not system.clocks():
        return Stage(title, system)
    scope = PhaseScope(system, k)
    apply_rules(RULES, system.clocks(), scope)
    result = system.with_commands(lambda command: scope.replacements.get(id(command), [command]))
    result = replace(result, variables=(*system.variables, *scope.added))
    if result.priorities():
        result = replace(result, type=ModelType.MA)
    return Stage(title, result, tuple(scope.links))
