"""How well the MDP foresees a flight, after chapter 4 of Guck's thesis, "Reliable Systems"."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.encounter.dynamics import Indices
from faultloom.backends.encounter.induction import choices
from faultloom.metamodels.encounter import Point
from faultloom.workflows.encounters.flights import Flight, mean_time
from faultloom.workflows.encounters.table import AdvisoryTable

VARIABLES = (*Point._fields, "response")  # the last is the advisory in force, with whether it is followed
LEVELS = ("state", *VARIABLES, "advisory", "collision")
Synchronisation = Literal["stepwise", "initial"]
Belief = tuple[Indices, Floats]  # sorted values and their probabilities


@dataclass(frozen=True, slots=True)
class Agreement:
    """`relative` is the share of the system's values that the model has too; `weighted`, the mass that they share."""

    relative: float
    weighted: float

    @property
    def verdict(self) -> str:
        return "full" if self.relative == 1 else "partial" if self.relative else "none"


@dataclass(frozen=True, slots=True)
class Conformance:
    """For each second of a flight, the agreement after it: of the "state", each variable, and what is issued next.

    The last second has "collision" in place of "advisory".
    """

    flight: Flight
    seconds: tuple[Mapping[str, Agreement], ...]

    def failures(self, level: str = "state") -> list[int]:
        """The seconds, counted from 1, after which there is no conformance."""
        return [n for n, levels in enumerate(self.seconds, 1) if level in levels and not levels[level].relative]

    def suspect(self) -> str | None:
        """The variable that the model foresees worst at the first failure of the state."""
        for second in self.failures():
            levels = self.seconds[second - 1]
            return min(VARIABLES, key=lambda name: (levels[name].relative, levels[name].weighted))
        return None


def _summed(values: Indices, masses: Floats) -> Belief:
    distinct, positions = np.unique(values, return_inverse=True)
    return distinct, np.bincount(positions, masses).astype(np.float64)


def _compared(system: Belief, model: Belief) -> Agreement:
    _, ours, theirs = np.intersect1d(system[0], model[0], assume_unique=True, return_indices=True)
    return Agreement(len(ours) / len(system[0]), float(np.minimum(system[1][ours], model[1][theirs]).sum()))


def _certain(value: int) -> Belief:
    return np.array([value]), np.ones(1)


class _Model:
    """A state is numbered (2 · advisory + following) · grid size + grid point."""

    def __init__(self, table: AdvisoryTable) -> None:
        self.table, self.dynamics, self.size = table, table._dynamics, table._dynamics.size

    def interpolated(self, flight: Flight, second: int) -> Belief:
        seen = flight.observations[second]
        advisory = self.table.number_of(flight.advisories[second - 1] if second else None)
        following = seen.following and self.table.model.advisories[advisory].has_limit
        points, weights = self.dynamics.spread(tuple(seen.point))
        return _summed((2 * advisory + following) * self.size + points, weights)

    def policy(self, states: Indices, time_to_go: float) -> Indices:
        layer = self.table._costs[min(max(round(time_to_go), 1), self.table.seconds) - 1]
        situations, points = np.divmod(states, self.size)
        chosen = np.empty(len(states), np.int64)
        for situation in np.unique(situations).tolist():
            here = points[situations == situation]
            chosen[situations == situation] = choices(
                self.dynamics, layer[here], self.dynamics.points[1][here], *divmod(situation, 2)
            )
        return chosen

    def successors(self, belief: Belief, chosen: Indices) -> Belief:
        situations, points = np.divmod(belief[0], self.size)
        follows = np.where(situations == 2 * chosen + 1, 1.0, self.dynamics.response[chosen])
        states, masses = [], []
        for advisory in np.unique(chosen).tolist():
            for following, chance in enumerate((1 - follows, follows)):
                if (taken := (chosen == advisory) & (chance > 0)).any():
                    targets, moved = self.dynamics.moved(
                        points[taken], (belief[1] * chance)[taken], advisory if following else None
                    )
                    states.append((2 * advisory + following) * self.size + targets)
                    masses.append(moved)
        return _summed(np.concatenate(states), np.concatenate(masses))

    def projections(self, belief: Belief) -> Iterator[Belief]:
        situations, points = np.divmod(belief[0], self.size)
        for values in (*(index[points] for index in self.dynamics.indices), situations):
            yield _summed(values, belief[1])


def conformance(table: AdvisoryTable, flight: Flight, synchronisation: Synchronisation = "stepwise") -> Conformance:
    """Stepwise, the model starts each second from the flight's state and advisory; else it flies the table alone."""
    if synchronisation not in ("stepwise", "initial"):
        raise ValueError("the synchronisation is 'stepwise' or 'initial'")
    model, seconds = _Model(table), []
    actual = foreseen = model.interpolated(flight, 0)
    chosen = model.policy(foreseen[0], mean_time(flight.observations[0]))
    for second, issued in enumerate(flight.advisories, 1):
        if synchronisation == "stepwise":
            foreseen, chosen = actual, np.full(len(actual[0]), table.number_of(issued))
        actual, foreseen = model.interpolated(flight, second), model.successors(foreseen, chosen)
        levels = {"state": _compared(actual, foreseen)}
        levels |= zip(VARIABLES, map(_compared, model.projections(actual), model.projections(foreseen)), strict=True)
        if second < len(flight.advisories):
            chosen = model.policy(foreseen[0], mean_time(flight.observations[second]))
            levels["advisory"] = _compared(
                _certain(table.number_of(flight.advisories[second])), _summed(chosen, foreseen[1])
            )
        else:
            close = model.dynamics.close[foreseen[0] % model.size].astype(np.int64)
            levels["collision"] = _compared(_certain(int(flight.collision)), _summed(close, foreseen[1]))
        seconds.append(levels)
    return Conformance(flight, tuple(seconds))


def summary(checked: Sequence[Conformance]) -> list[dict[str, object]]:
    """For each level: how many seconds had each verdict, and the means of both measures."""
    rows: list[dict[str, object]] = []
    for level in LEVELS:
        if found := [levels[level] for each in checked for levels in each.seconds if level in levels]:
            counts = {verdict: sum(a.verdict == verdict for a in found) for verdict in ("full", "partial", "none")}
            means = {"relative": fmean(a.relative for a in found), "weighted": fmean(a.weighted for a in found)}
            rows.append({"level": level, **counts, **means})
    return rows
