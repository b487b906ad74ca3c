"""The kernel's reports as refusals in the user's names."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.backends.native.exploration import machine
from faultloom.backends.native.exploration.guards import LARGEST
from faultloom.backends.native.exploration.packing import declared_range
from faultloom.backends.native.exploration.tables import Program
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError

_UNDEFINED = "look for a division by zero"


def refusal(program: Program, report: Sequence[float], state: str) -> ModelError:
    reason, slot, subject, value = int(report[0]), int(report[1]), int(report[2]), report[3]
    if reason == machine.BAD_STOP:
        return ModelError.of("undefined-value", f"the goal is undefined in the state {state}", _UNDEFINED)
    command = program.slots[slot]
    shown = f"{value:.12g}" if value == value else "undefined"
    kind = ModelError
    if reason in (machine.OUT_OF_RANGE, machine.CONFLICT):
        variable = program.system.variables[subject]
        lower, upper = declared_range(variable)
        code, what = "out-of-range", f"sets '{variable.label or variable.id}' to {shown}"
        if reason == machine.CONFLICT:
            code, hint = "conflicting-updates", "let only one of the synchronised commands set it"
            what += " while a command that fires with it sets another value"
        elif value != value:
            hint = _UNDEFINED
        elif lower <= value <= upper:
            hint = "only whole numbers are allowed: use floor or ceil"
        elif (upper if value > upper else -lower) == LARGEST:
            kind, hint = LimitExceeded, "a variable holds at most 2^52: look for one that grows without bound"
        else:
            limit = f"at most {upper}" if value > upper else f"at least {lower}"
            hint = f"it must be {limit}: strengthen the guard, or widen the range"
    elif reason == machine.BAD_SUM and command.relative:
        code, what, hint = "bad-weight", f"has weights that sum to {shown}", "give one of them a positive weight"
    elif reason == machine.BAD_SUM:
        code, what, hint = "bad-probabilities", f"has probabilities that sum to {shown}", "make them sum to 1"
    elif reason == machine.BAD_GUARD:
        code, what, hint = "undefined-value", "has a guard that is undefined", _UNDEFINED
    elif reason == machine.BAD_IMPULSE:
        code, hint = "undefined-value", _UNDEFINED
        what = f"has an impulse for '{list(program.rewards)[subject]}' that is {shown}"
    else:
        noun = "rate" if reason == machine.BAD_RATE else "weight"
        code, what, hint = f"bad-{noun}", f"has a {noun} that is {shown}", f"a {noun} must be finite and not negative"
    name = command.title
    if reason == machine.BAD_WEIGHT:
        name = [branch for earlier in program.slots[: slot + 1] for branch in earlier.branches][subject].label or name
    return kind([command.fault(code, f"'{name}' {what} in the state {state}", hint)])
