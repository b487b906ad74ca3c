"""The initial states of a system."""

from __future__ import annotations

import numpy as np

from faultloom.backends.native.exploration.guards import ANY, LARGEST, intersection, split_condition
from faultloom.backends.native.exploration.packing import Layout, States, declared_range, pack
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import all_of, variables
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError


def initial_states(system: System, layout: Layout, limit: int) -> States:
    """Free variables are tried one at a time, and each conjunct prunes as soon as its variables are set."""
    demanded, conjuncts = split_condition(system.initial)
    ranges = {}
    for variable in system.variables:
        lower, upper = declared_range(variable)
        if variable.initial is not None:
            if not lower <= variable.initial <= upper:
                message = f"'{variable.label or variable.id}' starts at {variable.initial}, outside its range"
                raise ModelError([variable.fault("out-of-range", message, "widen the range, or change the value")])
            lower = upper = int(variable.initial)
        lower, upper = ranges[variable.id] = intersection((lower, upper), demanded.get(variable.id, ANY))
        if lower > upper:
            raise _no_initial_state(system)
        if lower < upper and LARGEST in (-lower, upper):
            message = f"'{variable.label or variable.id}' has neither an initial value nor bounds"
            raise ModelError([variable.fault("initial-states", message, "give it one or the other")])
    free = [name for name, (lower, upper) in ranges.items() if lower < upper]
    for name in free:
        layout = layout.holding(layout.index[name], *ranges[name])
    states = pack(layout, {name: lower for name, (lower, _) in ranges.items()}, 1)
    position = {name: number + 1 for number, name in enumerate(free)}
    ready = [max((position.get(name, 0) for name in variables(part)), default=0) for part in conjuncts]
    for step in range(len(free) + 1):
        if step:
            lower, upper = ranges[free[step - 1]]
            if len(states) * (upper - lower + 1) > limit:
                message = f"there are more than {limit:,} candidates for the initial state"
                raise LimitExceeded.of("state-limit", message, "give more variables an initial value", system.span)
            values = np.tile(np.arange(lower, upper + 1), len(states))
            states = States(states.layout, states.keys.repeat(upper - lower + 1, axis=0))
            states = states.assigned({free[step - 1]: values})
        if due := [part for part, when in zip(conjuncts, ready, strict=True) if when == step]:
            states = states.take(states.numbers(all_of(due)) != 0)
    if conjuncts:
        states = states.take(states.evaluate(system.initial))  # refuses a state in which it is undefined
    if not len(states):
        raise _no_initial_state(system)
    return states


def _no_initial_state(system: System) -> ModelError:
    hint = "compare it with the variables' ranges and initial values"
    return ModelError.of("initial-states", "no state satisfies the initial condition", hint, system.span)
