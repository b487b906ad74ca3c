"""Values at given times when clocks start at random times, one group at a time. `series` has the method."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF, Bounds
from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.chains import accruing
from faultloom.backends.native.clocked.dates import Moment, common_divisor
from faultloom.backends.native.clocked.renewals import Renewals
from faultloom.backends.native.clocked.series import Equations, Series
from faultloom.backends.native.clocked.sweep import Part

_HIGHEST_DEGREE = 24
_FEW_SLOTS = 1000  # up to here, the highest degree is cheap
_MOST_WORK = 2e10  # multiplications, with each call of numpy counted as many
_MOST_REMEMBERED = 50_000_000


class RandomStarts:
    """The quantities at each of the sorted `moments`, and in `distributions` the parts of each one's."""

    def __init__(self, renewals: Renewals, moments: Sequence[Moment]) -> None:
        self._renewals, self._moments = renewals, moments
        blocks, clocks = renewals.blocks, renewals.phases.clocks
        random = {number for block in blocks for each in block.chain.leaving.arrivals for number in each.started}
        self.cause = f"{refusals.names([clocks[number] for number in sorted(random)])} can start at a random time"
        spans = [block.span for block in blocks if block.span is not None]
        if 0 in spans:
            raise refusals.too_much(f"{self.cause}, and a delay is 0")
        unit, horizon = common_divisor(spans), moments[-1][0]
        speed = max(block.chain.speed for block in blocks)
        self._slot = unit / max(1, math.ceil(unit * speed))
        self._slots = horizon // self._slot + 1
        degree = _HIGHEST_DEGREE if self._slots <= _FEW_SLOTS else _enough_terms(2 * speed * float(self._slot))
        entries = sum(block.chain.weight for block in blocks) + 2 * renewals.entries
        remembered = sum(block.height for block in blocks if block.span) * min(max(spans) // self._slot, self._slots)
        if self._slots * degree * (entries + 20_000) > _MOST_WORK or 2 * degree * remembered > _MOST_REMEMBERED:
            states = sum(block.chain.size for block in blocks)
            raise refusals.too_much(f"{self.cause}, and this time takes {self._slots:,} steps over {states:,} states")
        self._equations = Equations(renewals, self._slot, horizon, degree)
        self._accrues = accruing(renewals.phases.quantities)
        self.distributions: list[list[Part]] = []
        self.errors = 0.0, 0.0  # of those: the relative error of every entry, and the sum of all further errors

    def run(self) -> Bounds:
        """Bounds by moment and column."""
        renewals, equations = self._renewals, self._equations
        first = renewals.beginning.matrix(renewals.size).dense()[0]
        value, error = (Series(equations, scale * first, float(self._slot)) for scale in (1, equations.rounding))
        value.totals += renewals.beginning.handover.earned[0]
        nothing = np.zeros(equations.size), np.zeros(renewals.size)
        second_order = 0.0  # what the series of the error gets wrong itself, in all
        found = Bounds.exact(np.zeros((len(self._moments), len(self._accrues))))
        index = 0
        for number in range(self._slots):
            if index < len(self._moments) and self._moments[index] == (number * self._slot, False):
                found[index] = self._record((value.states, value.totals), (error.states, error.totals), second_order)
                index += 1
            value.begin(number, nothing, nothing)
            error.begin(number, value.jump, value.source)
            error.totals += value.unpaid
            second_order += float(sum(part.sum() for part in (*error.jump, *error.source)))
            while index < len(self._moments) and self._moments[index][0] < (number + 1) * self._slot:
                share = float(self._moments[index][0] / self._slot - number)
                found[index] = self._record(value.at(share), error.at(share), second_order)
                index += 1
            value.end()
            error.end()
        return found

    def _record(self, value: tuple[Floats, Floats], error: tuple[Floats, Floats], second_order: float) -> Bounds:
        equations, blocks = self._equations, self._renewals.blocks
        parts = np.split(value[0].clip(0), equations.offsets[1:-1])
        self.distributions.append(
            [Part(block.chain.states, part, None) for block, part in zip(blocks, parts, strict=True)]
        )
        middle, width = (
            np.where(self._accrues, totals, states @ equations.values) for states, totals in (value, error)
        )
        ceiling = equations.values.max(axis=0)
        ceiling = np.where(
            self._accrues, self._slots * (float(self._slot) * ceiling + equations.earned.max(axis=0)), ceiling
        )
        rounding = (equations.size + self._slots + 8 * equations.degree) * ROUNDOFF + 8 * equations.rounding
        self.errors = rounding, max(self.errors[1], 2 * (float(np.abs(error[0]).sum()) + second_order))
        # The errors are doubled to cover their own rounding, and that of reading a series inside a slot.
        return Bounds.around(middle, rounding, 2 * (np.abs(width) + second_order * ceiling))


def _enough_terms(jumps: float) -> int:
    return next((k for k in range(3, _HIGHEST_DEGREE) if jumps**k / math.factorial(k) < 1e-20), _HIGHEST_DEGREE)
