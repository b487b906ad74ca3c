"""A batch of runs as a few sums. Every estimate is the ratio of the means of two numbers, x and y, of each run."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.native.simulation import tables
from faultloom.backends.native.simulation.running import Runner, RunSpec, Subject

POWERS = 5  # moments up to the fourth


class Score(Enum):
    """What x is. Unless it says otherwise, y is 1."""

    GOAL = auto()  # whether the goal was met
    FINAL = auto()
    EARNED = auto()
    EARNED_PER_TIME = auto()  # y is the time that counted
    EARNED_PER_GOAL = auto()  # y is whether the goal was met


@dataclass(frozen=True)
class Batch:
    spec: RunSpec
    score: Score
    centre: float  # a guess at the ratio, so that the sums do not cancel
    stream: int
    first: int
    count: int


@dataclass(frozen=True)
class RunSums:
    moments: Floats  # the sums of (x - centre * y) ** row * y ** column
    endings: Floats  # how many runs ended in each way
    total: float  # of x, which may be infinite
    hits: int  # runs whose x is not 0
    hit_weight: float
    lost_weight: float
    work: int
    draws: int
    heaviest: Floats  # see `tables.Walker`

    @property
    def runs(self) -> int:
        return int(self.moments[0, 0])

    def __add__(self, other: RunSums) -> RunSums:
        sums = {each.name: getattr(self, each.name) + getattr(other, each.name) for each in fields(self)}
        return replace(RunSums(**sums), heaviest=np.maximum(self.heaviest, other.heaviest))


@dataclass
class Sampler:
    """Makes the runs of a batch. It can be sent to another process."""

    subject: Subject
    _latest: Runner | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {"subject": self.subject, "_latest": None}

    def runner(self, spec: RunSpec) -> Runner:
        runner = self._latest
        if runner is None or runner.spec != spec:
            runner = self._latest = Runner(self.subject, spec)
        return runner

    def __call__(self, batch: Batch) -> RunSums:
        runs = self.runner(batch.spec).run(batch.stream, batch.first, batch.count)
        reports = runs.reports[runs.reports[:, tables.ENDING] != tables.GOING]
        x, y = _scores(reports, batch.score)
        with np.errstate(all="ignore"):
            rows, columns = (np.vander(each, POWERS, increasing=True).T.copy() for each in (x - batch.centre * y, y))
            moments = np.zeros((POWERS, POWERS))
            for row in range(POWERS):  # not by BLAS, whose order of summation varies between machines
                moments[row, : POWERS - row] = (rows[row] * columns[: POWERS - row]).sum(axis=1)
            return RunSums(
                moments=moments,
                endings=np.bincount(reports[:, tables.ENDING].astype(int), minlength=tables.CUT_OFF + 1).astype(float),
                total=float(x.sum()),
                hits=int(np.count_nonzero(x)),
                hit_weight=float(reports[:, tables.HIT_WEIGHT].sum()),
                lost_weight=float(reports[:, tables.LOST_WEIGHT].sum()),
                work=runs.work,
                draws=runs.draws,
                heaviest=runs.heaviest,
            )


def _scores(reports: Floats, score: Score) -> tuple[Floats, Floats]:
    weight, earned, ones = reports[:, tables.WEIGHT], reports[:, tables.EARNED], np.ones(len(reports))
    goal = weight * (reports[:, tables.ENDING] == tables.GOAL)
    return {
        Score.GOAL: (goal, ones),
        Score.FINAL: (weight * reports[:, tables.FINAL], ones),
        Score.EARNED: (earned, ones),
        Score.EARNED_PER_TIME: (earned, reports[:, tables.DURATION]),
        Score.EARNED_PER_GOAL: (earned, goal),
    }[score]
