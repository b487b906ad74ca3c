"""Choosing the method for requests about the same runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import Bounds
from faultloom.backends.native.clocked.chains import Quantity
from faultloom.backends.native.clocked.dates import Moment
from faultloom.backends.native.clocked.embedded import MOST_ENTRIES, Embedded, Horizon
from faultloom.backends.native.clocked.periodic import Schedule
from faultloom.backends.native.clocked.phases import Phases
from faultloom.backends.native.clocked.random_starts import RandomStarts
from faultloom.backends.native.clocked.renewals import Renewals
from faultloom.backends.native.clocked.requests import Stopping, unsupported
from faultloom.backends.native.clocked.sweep import RandomStart, Sweep
from faultloom.backends.native.exploration.packing import States, declared_range
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.diagnostics import ModelError
from faultloom.metamodels.settings import Settings

_FEW_SEEDS = 60  # up to here, the embedded chain costs less than a few periods of iteration
_MOST_PERIODS = 5000


@dataclass(frozen=True)
class Distribution:
    """Each probability is within the `relative` error, but for further errors that sum to at most `absolute`."""

    entries: Sequence[tuple[float, Mapping[str, int]]]  # probability, valuation
    relative: float = 0.0
    absolute: float = 0.0


class Solver:
    def __init__(
        self,
        system: System,
        settings: Settings,
        stopping: Stopping,
        quantities: Sequence[Quantity],
        start: Distribution | None,
    ) -> None:
        if system.type.discrete:
            raise ModelError.of("discrete-time", "this needs a model in continuous time", span=system.span)
        self.phases = Phases(stopping.of(system), settings, quantities, stopping.goal, stopping.failure)
        self.hint = ""  # why a result may miss its tolerance
        self._tolerance = settings.tolerance / 4
        if start is None:
            states, weights = self.phases.explorer.initial_states(), np.ones(1)
            if len(states) > 1:
                raise unsupported(system, "a choice of initial states")
        else:
            states, weights = self._given(system, start.entries)
        beginning = self.phases.beginning(states, weights)
        self._beginning = replace(beginning, rounding=beginning.rounding + (start.relative if start else 0))

    def _given(self, system: System, start: Sequence[tuple[float, Mapping[str, int]]]) -> tuple[States, Floats]:
        weights = np.array([probability for probability, _ in start], float)
        if not ((weights >= 0).all() and abs(weights.sum() - 1) <= 1e-6):
            message = f"the probabilities of the start must not be negative and must sum to 1, not {weights.sum():.9g}"
            raise ModelError.of("bad-start", message, "save the distribution again")
        ranges = {variable.id: declared_range(variable) for variable in system.variables}
        for _, valuation in start:
            for name in ranges.keys() ^ valuation.keys():
                fault = "gives no value to" if name in ranges else "names the unknown"
                raise ModelError.of("bad-start", f"the start {fault} '{name}'", "save it from a model like this one")
            for name, (lower, upper) in ranges.items():
                if not lower <= valuation[name] <= upper or valuation[name] % 1:
                    message = f"the start gives '{name}' the value {valuation[name]}, which it cannot take"
                    raise ModelError.of("bad-start", message, "save it from a model like this one")
        states = self.phases.given([valuation for probability, valuation in start if probability])
        return states, weights[weights > 0]

    def at(self, moments: Sequence[Moment], *, keep: bool = False) -> tuple[Bounds, Sweep | RandomStarts]:
        """Bounds by moment and column, and the method that found them."""
        try:
            sweep = Sweep(self.phases, moments, keep=keep)
            return sweep.run(self._beginning), sweep
        except RandomStart:
            series = RandomStarts(self._renewals, moments)
            self.hint = series.cause
            return series.run(), series

    def unbounded(self, horizon: Horizon, quantity: int) -> tuple[Bounds, Bounds | None]:
        """What the quantity adds, and what it takes away, if anything."""
        gained = self._column(horizon, 2 * quantity)
        if horizon in (Horizon.HIT, Horizon.NO_HIT):
            return gained, None
        if not self._earns(2 * quantity + 1) or (horizon is Horizon.UNTIL_HIT and np.isinf(gained.lower).all()):
            return gained, None
        return gained, self._column(horizon, 2 * quantity + 1)

    def _earns(self, column: int) -> bool:
        blocks = self._renewals.blocks
        tables = [block.firing.handover.earned for block in blocks if block.firing]
        tables += [self._beginning.earned, *(block.chain.values for block in blocks)]
        return any(table[:, column].any() for table in tables)

    def _column(self, horizon: Horizon, column: int) -> Bounds:
        if horizon in (Horizon.LONG_RUN, Horizon.FOR_EVER) and not self._earns(column):
            return Bounds.exact(np.zeros(1))
        seeds = max((block.chain.seeds for block in self._renewals.blocks), default=0)
        if seeds > _FEW_SEEDS and "_embedded" not in vars(self) and self._schedule:
            periods = _MOST_PERIODS if self._renewals.entries > MOST_ENTRIES else seeds // 2
            if found := self._schedule.solve(horizon, column, self._tolerance, periods):
                return found
        return self._embedded.solve(horizon, column, self._tolerance)

    @cached_property
    def _renewals(self) -> Renewals:
        return Renewals(self.phases, self._beginning)

    @cached_property
    def _schedule(self) -> Schedule | None:
        return Schedule.of(self._renewals)

    @cached_property
    def _embedded(self) -> Embedded:
        return Embedded(self._renewals)
