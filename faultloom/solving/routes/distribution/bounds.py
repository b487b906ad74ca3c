"""The distribution route: guaranteed bounds on a measure, refined until they are as narrow as was asked."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.distributions.dates import Draw, InOrder
from faultloom.backends.distributions.envelopes import ROUNDING
from faultloom.backends.distributions.expressions import Expressions
from faultloom.backends.distributions.lives import Cells
from faultloom.backends.distributions.solver import Solver
from faultloom.backends.estimates import Estimate
from faultloom.metamodels.diagnostics import LimitExceeded
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.lifetimes import TIE, Agent, Measured, installation_dates
from faultloom.solving.catalogue import AVERAGE_UNAVAILABILITY, MTTF
from faultloom.solving.measure import Question
from faultloom.solving.results import Result, result_of

FIRST_POINTS = 1 << 10
MOST_POINTS = 1 << 22
_MOST_WORK = 1 << 25  # points times size, in one round; more if a width was asked for
_GROWTH = 8
_PATIENCE = 1 << 16  # points, below which a round without gain proves nothing
_BAND = 8  # times within this factor share their tables


class Distributions:
    """Each method returns lower bounds in its first row and upper bounds in its second."""

    def __init__(self, tree: FaultTree, settings: Settings) -> None:
        self.tree, self.settings = tree, settings
        self.expressions = Expressions(tree)
        self.width = settings.width or 2 * settings.tolerance
        self.visits = sorted({date for agent in tree.all(Agent) for date in agent.dates})
        self._solvers: dict[frozenset[tuple[str, float]], Solver] = {}

    def new_solver(self, installed: dict[str, float]) -> Solver:
        return Solver(self.expressions.top(installed), self.settings)

    def _solver_at(self, time: float) -> Solver:
        installed = installation_dates(self.tree, time)
        key = frozenset(installed.items())
        if key not in self._solvers:
            self._solvers[key] = self.new_solver(installed)
        return self._solvers[key]

    def is_narrow(self, bounds: Floats, allowance: float = 1.0) -> bool:
        (low, high), half = bounds, allowance * self.width / 2
        return bool(np.all((low == high) | (high * (1 - half) <= low * (1 + half))))

    def _refined(self, compute: Callable[[int], Floats], size: int) -> Floats:
        """Every round's bounds hold, so the best of each side is kept."""
        points = min(self.settings.bins or FIRST_POINTS, MOST_POINTS)
        most = min(MOST_POINTS, _MOST_WORK * (_GROWTH if self.settings.width else 1) // size)
        bounds = compute(points)
        while not self.is_narrow(bounds) and points < most and (self.settings.width or not self.settings.bins):
            points = min(points * _GROWTH, most)
            low, high = compute(points)
            before, bounds = bounds, np.array([np.maximum(bounds[0], low), np.minimum(bounds[1], high)])
            if points >= _PATIENCE and np.all(bounds[1] - bounds[0] >= 0.95 * (before[1] - before[0])):
                break  # the width lies in the data
            if points >= _PATIENCE and not self.settings.width and not self.is_narrow(bounds, 100 * most / points):
                break  # the tolerance is far out of reach
        return bounds

    def down_at(self, times: Sequence[float]) -> dict[float, Floats]:
        found: dict[float, Floats] = {}
        for solver, band in self._bands(sorted(set(times))):
            found |= dict(zip(band, self._down_in_band(solver, np.array(band)).T, strict=True))
        return found

    def _bands(self, times: list[float]) -> Iterator[tuple[Solver, list[float]]]:
        band: list[float] = []
        for time in times:
            if band and (time > _BAND * band[0] or self._solver_at(time) is not self._solver_at(band[0])):
                yield self._solver_at(band[0]), band
                band = []
            band.append(time)
        if band:
            yield self._solver_at(band[0]), band

    def _down_in_band(self, solver: Solver, times: Floats) -> Floats:
        def compute(points: int) -> Floats:
            low, high = solver.at(times, points, self.width).ends
            if is_discrete and np.any((low == 0) & (high > 0)):
                least, most = solver.by_conditioning(times, points).ends
                low, high = np.maximum(low, least), np.minimum(high, most)
            return np.array([low, high])

        is_discrete = not self.settings.bins and _is_discrete(solver)
        return self._refined(compute, solver.size + len(solver.nodes) * (len(times) // 8))

    def mean_down(self, time: float) -> Floats:
        dates = [0.0, *(date for date in self.visits if 0 < date < time), time]
        periods = [(self._solver_at(start), start, end) for start, end in pairwise(dates)]
        periods = [(solver, start, end) for solver, start, end in periods if _can_fail_before(solver, end)]
        if not periods:
            return np.zeros(2)

        def compute(points: int) -> Floats:
            areas = np.array([solver.table(end, points).integral(start, end).ends for solver, start, end in periods])
            error = (len(periods) + 2) * ROUNDING
            low, high = areas.sum(axis=0) / time
            return np.array([low * (1 - error), min(high * (1 + error), 1.0)])

        return self._refined(compute, sum(solver.size for solver, _, _ in periods))

    def mean_time(self) -> Floats:
        solver = self._solver_at(0)
        horizon, tail = solver.tail()
        if horizon == math.inf:
            if any(solver.at(np.array([math.inf]), points, 0.0).upper[0] < 1 for points in (FIRST_POINTS, _PATIENCE)):
                return np.full(2, math.inf)
            horizon, tail = solver.deadline_by_conditioning() if _is_discrete(solver) else math.inf, 0.0
        if horizon == math.inf:
            raise self._unbounded(solver)

        def compute(points: int) -> Floats:
            low, high = solver.table(horizon, points).integral(0, horizon, survival=True).ends
            return np.array([low, high + tail])

        return self._refined(compute, solver.size)

    def _unbounded(self, solver: Solver) -> LimitExceeded:
        table = solver.table(math.inf, self.settings.bins or FIRST_POINTS)
        least, _ = table.integral(0, float(table.dates[-1]), survival=True).ends
        message = f"the mean time to failure is at least {least:.6g}, and no upper bound is known"
        hint = "censored records or priority gates leave open when the last failures come: ask for unreliability"
        return LimitExceeded.of("unbounded", message, hint, self.tree.span)

    def causes_of_width(self) -> str:
        laws = {event.id: event.law for event in self.tree.all(BasicEvent)}
        vague = [name for name, law in laws.items() if isinstance(law, Measured) and law.ranges]
        gates = [node for solver in self._solvers.values() for node in solver.nodes if isinstance(node, InOrder)]
        causes = ["lifetimes are rounded to a limited number of dates"]
        causes += [f"the data of '{vague[0]}' gives some lifetimes only as a range"] if vague else []
        causes += ["they cover every order of simultaneous failures"] * any(g.race or g.open_ties for g in gates)
        return "; ".join(causes)


def _can_fail_before(solver: Solver, end: float) -> bool:
    times = np.array([end * (1 - 4 * TIE)])
    if not _is_discrete(solver) or solver.at(times, FIRST_POINTS, 1.0).lower[0] > 0:
        return True
    return bool(solver.by_conditioning(times, FIRST_POINTS).upper[0] > 0)


def _is_discrete(solver: Solver) -> bool:
    return all(isinstance(node.life, Cells) for node in solver.nodes if isinstance(node, Draw))


def answers(tree: FaultTree, questions: Sequence[Question], settings: Settings) -> dict[Question, Result]:
    solved = Distributions(tree, settings)
    instants = {
        question: math.inf if question.time is None else question.time
        for question in questions
        if question.measure is not MTTF and not (question.measure is AVERAGE_UNAVAILABILITY and question.time)
    }
    down = solved.down_at(list(instants.values()))
    bounds = {question: down[time] for question, time in instants.items()}
    for question in questions:
        if question not in bounds:
            bounds[question] = solved.mean_down(question.time) if question.time else solved.mean_time()
    return {question: _result(solved, question, bounds[question]) for question in questions}


def _result(solved: Distributions, question: Question, bounds: Floats) -> Result:
    low, high = map(float, bounds)
    middle = low if low == high else (low + high) / 2
    error = 0.0 if low == high else max(high - middle, middle - low) * (1 + ROUNDING)
    settings = solved.settings
    is_wide = error > settings.tolerance * middle
    notes = []
    if is_wide:
        missed = f"the tolerance {settings.tolerance:g}"
        if settings.width and not solved.is_narrow(bounds):
            missed = f"the width {settings.width:g} that was asked for"
        notes.append(
            f"{question} is only known to lie between the guaranteed bounds {low:.9g} and {high:.9g}, which are WIDER "
            f"than {missed} ({solved.causes_of_width()}); the value shown is their middle"
        )
    elif settings.bins or settings.width:
        notes.append(f"{question} is the middle of guaranteed bounds")
    row: dict[str, object] = {"measure": question.name, "lower": low, "upper": high, "within_tolerance": not is_wide}
    details = {"bounds": [row]} if notes else {}
    return result_of(question, "distribution", Estimate(middle, error), details=details, notes=tuple(notes))
