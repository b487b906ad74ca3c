"""Values at given times when clocks start at random times, one group at a time: delay equations, as power series.

Let p be the probabilities of all blocks' states and b the flow into the nodes. Then, with d the span of a node's block,

    p'(t) = p(t) Q + b(t) S - b(t - d) E        b(t) = p(t) A + b(t - d) F

where Q holds the rates within chains, A those that start a clock, S puts a node into its chain, E is where it is after
its span, and F where firing then takes it. Time is cut into slots that divide every span, and on each slot p and b are
power series. What truncation and rounding get wrong acts as a small source of probability; the same equations carry
a bound on that source forward, which gives the error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF, Bounds
from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.chains import accruing, sparse_from
from faultloom.backends.native.clocked.dates import Moment, common_divisor
from faultloom.backends.native.clocked.renewals import Renewals
from faultloom.backends.native.clocked.sweep import Part
from faultloom.backends.native.methods.sparse import Sparse

_HIGHEST_DEGREE = 24
_FEW_SLOTS = 1000  # up to here, the highest degree is cheap
_MOST_WORK = 2e10  # multiplications, with each call of numpy counted as many
_MOST_REMEMBERED = 50_000_000


class Equations:
    """The matrices, transposed, with rates for each slot. Only the nodes whose span ends in time are `dated`."""

    def __init__(self, renewals: Renewals, slot: Fraction, horizon: Fraction, degree: int) -> None:
        self.degree = degree
        blocks, nodes = renewals.blocks, renewals.size
        self.offsets = np.cumsum([0, *(block.chain.size for block in blocks)]).tolist()
        self.size = self.offsets[-1]
        self.values = np.concatenate([block.chain.values for block in blocks])
        self.exits = float(slot) * np.concatenate([block.chain.rates.sums()[:-1] for block in blocks])
        self.earned = np.zeros_like(self.values)  # by firing
        homes, within, starts, fires, ends, lags = [], [], [], [], [], []
        dated: list[int] = []
        for block, offset in zip(blocks, self.offsets, strict=False):
            homes.append(offset + np.arange(block.height))
            within.append(block.chain.inside(offset, self.size))
            starts.append(block.leaving.matrix(nodes))
            fires.append((block.firing or block.leaving).matrix(nodes))
            if block.firing and block.span and block.span <= horizon:
                self.earned[offset : offset + block.chain.size] = block.firing.handover.earned
                there = block.chain.passage(block.span)[0]
                ends.append([self._placed(part, offset) for part in (there.middle, there.upper - there.lower)])
                dated += range(block.first, block.first + block.height)
                lags += [block.span // slot] * block.height
        self.homes, self.dated, self.lags = np.concatenate(homes), np.array(dated, int), np.array(lags, int)
        scale = np.full(self.size, 1 / float(slot))
        self.within, self.starts = (Sparse.stacked(parts).divided(scale).transposed() for parts in (within, starts))
        self.fires = Sparse.stacked(fires).transposed()
        none = self._placed(np.zeros((0, 0)), 0)
        self.ends, self.ends_error = (Sparse.stacked([none, *(end[k] for end in ends)]).transposed() for k in (0, 1))
        longest = max(matrix.longest for matrix in (self.within, self.starts, self.fires, self.ends))
        links = [renewals.beginning, *(link for block in blocks for link in (block.leaving, block.firing) if link)]
        widest = max(block.chain.rates.longest for block in blocks)
        self.rounding = (2 * longest + widest + degree + 8) * ROUNDOFF + max(link.handover.rounding for link in links)

    def _placed(self, rows: Floats, offset: int) -> Sparse:
        matrix = sparse_from(rows)
        return Sparse(matrix.offsets, matrix.targets + offset, matrix.weights, self.size)

    def enter(self, flow: Floats) -> Floats:
        """From the nodes to their states. The first two nodes end a run."""
        states = np.zeros(self.size)
        states[self.homes] = flow[2:]
        return states


class Series:
    """One solution of the equations, slot by slot. Besides its series, the flow has an atom as each slot begins."""

    def __init__(self, equations: Equations, beginning: Floats, slot: float) -> None:
        self._equations, self._slot = equations, slot
        self._history = np.zeros((equations.lags.max(initial=1), len(equations.dated), equations.degree + 2))
        self._beginning = beginning
        self.states = equations.enter(beginning)
        self.totals = np.zeros(equations.values.shape[1])

    def begin(self, number: int, jump: tuple[Floats, Floats], source: tuple[Floats, Floats]) -> None:
        """Fire the atoms and find the series. `jump` is added at once and `source` steadily, to states and flow."""
        equations, ring = self._equations, len(self._history)
        past = self._history[(number - equations.lags) % ring, np.arange(len(equations.dated))]
        gone = (equations.ends @ past).T
        flows = (equations.fires @ gone.T).T.copy()
        flows[-1] += jump[1]
        flows[0] += source[1]
        before = self.states
        self.totals = self.totals + gone[-1] @ equations.earned
        terms = np.empty((equations.degree + 2, equations.size))
        terms[0] = before - gone[-1] + equations.enter(flows[-1]) + jump[0]
        for degree in range(equations.degree + 1):
            flows[degree] += equations.starts @ terms[degree]
            change = equations.within @ terms[degree] - equations.exits * terms[degree]
            change += equations.enter(flows[degree]) - gone[degree] + (0 if degree else source[0])
            terms[degree + 1] = change / (degree + 1)
        self._terms, self._gone = terms[:-1], gone[:-1]
        self._note_defects(np.abs(before), np.abs(terms), np.abs(flows), np.abs(past))
        flows[-1] += 0 if number else self._beginning
        self._history[number % ring] = flows[:, equations.dated].T

    def _note_defects(self, before: Floats, terms: Floats, flows: Floats, past: Floats) -> None:
        """Bounds on what is got wrong as the slot begins, and on the rate at which it is during the slot."""
        equations, rounding = self._equations, self._equations.rounding
        size = terms[:-1].sum(axis=0)
        removed = [
            rounding * (equations.ends @ part) + equations.ends_error @ part
            for part in (past[:, -1], past[:, :-1].sum(axis=1))
        ]
        steady = equations.within @ size + equations.exits * size + equations.enter(flows[:-1].sum(axis=0))
        self.jump = removed[0] + rounding * (before + equations.enter(flows[-1])), equations.fires @ removed[0]
        self.source = (
            removed[1] + rounding * (steady + size) + (equations.degree + 1) * terms[-1],
            equations.fires @ removed[1] + rounding * (equations.starts @ size),
        )
        self.unpaid = (removed[0] + removed[1]) @ equations.earned

    def at(self, share: float) -> tuple[Floats, Floats]:
        """The states and the totals after this share of the slot."""
        degrees = np.arange(self._equations.degree + 1)
        powers, integrals = share**degrees, share ** (degrees + 1) / (degrees + 1)
        earned = self._slot * (integrals @ self._terms) @ self._equations.values
        return powers @ self._terms, self.totals + earned + (integrals @ self._gone) @ self._equations.earned

    def end(self) -> None:
        self.states, self.totals = self.at(1.0)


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
