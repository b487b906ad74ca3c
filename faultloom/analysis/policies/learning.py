"""Short rules that imitate an optimal policy. They are only a guess until their own value has been computed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from faultloom.analysis.policies.process import RepairProcess
from faultloom.analysis.policies.rules import RepairRule, Test
from faultloom.backends.native.methods.sparse import Ints
from faultloom.backends.native.space import Floats, Mask
from faultloom.metamodels.ndrft import StepEvent

_SIZES = ((1, 2), (2, 3), (3, 4), (5, 4))  # rules for each repair, and tests in each rule


def short_rules(
    problem: RepairProcess, optimal: Ints, weights: Floats, first: Sequence[str], optimum: float
) -> tuple[list[RepairRule], Ints]:
    """The shortest list that is found to be optimal, or else the best; and its rows. `first` orders the repairs."""
    repairs = list(dict.fromkeys([*first, *problem.repairs]))
    tests = list(_tests(problem))
    facts = np.array([problem.holds(test) for test in tests])
    best: tuple[float, list[RepairRule], Ints] | None = None
    for count, length in _SIZES:
        rules, agreeing = [], np.ones(len(problem.started), bool)
        for repair in repairs:
            starting = problem.starting[repair]
            taken, possible = starting[optimal], problem.process.any_row(agreeing & starting)
            terms = _cover(facts, weights * taken, weights * (possible & ~taken), count, length)
            rules += [RepairRule(repair, tuple(tests[index] for index in term)) for term in terms]
            agreeing &= starting == taken[problem.process.owners]
        rows = problem.rows_of(rules)
        value = problem.value_of(rows).value
        if best is None or problem.loss(best[0], value) > 0:
            best = value, rules, rows
        if problem.loss(value, optimum) <= 0:
            break
    assert best is not None
    return best[1], best[2]


def _tests(problem: RepairProcess) -> Iterator[Test]:
    for holds in (True, False):
        yield from (Test(name, "down", holds) for name in reversed(problem.down))
        for event in problem.view.tree.all(StepEvent):
            yield from (Test(event.id, "stage", holds, stage) for stage in range(1, len(event.fprob)))
        yield from (Test(name, "repairing", holds) for name in problem.repairs)


def _cover(facts: Mask, wanted: Floats, unwanted: Floats, count: int, length: int) -> Iterator[list[int]]:
    """Conjunctions of facts, each of which takes in more weight of wanted states than of unwanted ones."""
    relevant = wanted + unwanted > 0
    facts, wanted, unwanted = facts[:, relevant], wanted[relevant], unwanted[relevant]
    for _ in range(count):
        term = _conjunction(facts, wanted, unwanted, length)
        inside = facts[term].all(axis=0)
        if wanted[inside].sum() <= unwanted[inside].sum():
            return
        yield term
        wanted, unwanted = wanted * ~inside, unwanted * ~inside


def _conjunction(facts: Mask, wanted: Floats, unwanted: Floats, length: int) -> list[int]:
    """Adds the fact with the highest information gain, as in Quinlan's FOIL, and then drops those that do no good."""
    term: list[int] = []
    while len(term) < length and wanted.any():
        inside = facts[term].all(axis=0)
        good, bad = facts @ (wanted * inside), facts @ (unwanted * inside)
        purity = wanted[inside].sum() / (wanted + unwanted)[inside].sum()
        with np.errstate(divide="ignore", invalid="ignore"):
            gains = np.where(good > 0, good * np.log(good / (good + bad) / purity), 0)
        if gains.max() <= 1e-12 * wanted.sum():
            break
        term.append(int(gains.argmax()))

    def merit(indices: list[int]) -> float:
        return float((wanted - unwanted)[facts[indices].all(axis=0)].sum())

    for index in term[::-1]:
        if merit(shorter := [other for other in term if other != index]) >= merit(term):
            term = shorter
    return term
