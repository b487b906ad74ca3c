"""Tiny, huge and stiff cases with closed forms. Each bound must be true as well as small."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm
from support.random_systems import Explicit, Row, among, ctmc
from support.solver_references import MAX, MIN, assert_encloses, native

from faultloom import LimitExceeded, Settings, loads, solve
from faultloom.backends.native import checker
from faultloom.backends.native.methods import chains, iterative, linear, stiff, sweeps
from faultloom.backends.native.methods.longrun import long_run
from faultloom.backends.native.methods.process import Process
from faultloom.backends.native.methods.sparse import Sparse
from faultloom.backends.native.methods.totals import solve_linear
from faultloom.backends.native.methods.uniformisation import Flow
from faultloom.metamodels.core import queries as q
from faultloom.metamodels.core.automata import ModelType


def by(time, goal):
    return q.Reach(goal=among(goal), windows=(q.Window(0, time),))


def components(failures, repairs):
    """Independent components; bit k of a state says that component k is down."""
    states = np.arange(2 ** len(failures))
    rates = np.concatenate([np.where(states >> k & 1, repairs[k], failures[k]) for k in range(len(failures))])
    targets = np.concatenate([states ^ 1 << k for k in range(len(failures))])
    matrix = Sparse.of(np.tile(states, len(failures)), targets, rates, (len(states), len(states)))
    return matrix.keep(matrix.weights > 0)


def assert_bounds(bounds, expected, tolerance=1e-6):
    assert np.all(bounds.lower <= expected * (1 + 1e-13)) and np.all(expected <= bounds.upper * (1 + 1e-13))
    assert tolerance == math.inf or bounds.within(tolerance)


def test_many_times_keep_their_digits_from_tiny_to_certain():
    system = ctmc([{1: 3e-4}, {2: 2e-4}, {3: 1e-4}, {}]).system()
    times = np.geomspace(1e-4, 1e6, 200).tolist()
    found = checker.solve(system, [q.Property("p", q.Value(by(time, [3]), None)) for time in times], Settings())
    for time, estimate in zip(times, found, strict=True):
        assert_encloses(estimate, (-math.expm1(-1e-4 * time)) ** 3, 1e-14)


def test_a_stiff_pair_over_a_long_mission():
    fail, mend, time = 5e-7, 1000, 1e6
    system = ctmc([{1: 2 * fail}, {0: mend, 2: fail}, {1: 2 * mend}], income=[0, 0, 1]).system()
    down, mttf = (fail / (fail + mend)) ** 2, (3 * fail + mend) / (2 * fail**2)
    assert_encloses(native(system, q.Instant(value=among([2]), time=time)), down)
    assert_encloses(native(system, q.LongRunMean(value=among([2]))), down)
    assert_encloses(native(system, q.Cumulative(reward="r", time=time)), down * (time - 1.5 / (fail + mend)))
    assert_encloses(native(system, q.TimeUntil(goal=among([2]))), mttf)
    assert_encloses(native(system, by(time, [2])), -math.expm1(-(time - 1 / mend) / mttf))


def test_a_fast_cycle_that_leaks_slowly():
    system = ctmc([{1: 1e4, 2: 1e-9}, {0: 1e4, 2: 1e-9}, {}]).system()
    assert_encloses(native(system, by(1e9, [2])), -math.expm1(-1))


def test_the_short_cuts_for_stiff_chains_enclose_the_value():
    failures, time, start = [5e-7, 1e-6, 2e-6, 1e-6, 3e-6, 1e-6, 2e-6], 1e6, np.array([0])
    both = (np.arange(128) & 3 == 3).astype(float)
    expected = 5e-7 / (5e-7 + 1000) * 1e-6 / (1e-6 + 500)
    mixing = Flow(components(failures, [1000, 500, 300, 900, 800, 700, 600]), both, 0 * both)
    assert_bounds(stiff.settled(mixing, [time], start, 0.3), expected)
    assert_bounds(stiff.settled(mixing, [time], start, 0.01), expected, math.inf)
    ageing = Flow(components(failures, [1000, 500, 0, 900, 800, 700, 600]), both, 0 * both)
    assert_bounds(stiff.pruned(ageing, [time], start, 1e-6, 120), expected)
    assert_bounds(stiff.pruned(ageing, [time], start, 1e-6, 10), expected, math.inf)


@pytest.mark.parametrize("time", [0.7, 30_000])
def test_forward_distributions_and_sojourn_times(time):
    rates, start = components([0.5, 0.1, 2], [1, 3, 0.2]), np.eye(8)[2]
    generator = rates.dense() - np.diag(rates.sums())
    exact = expm(np.block([[generator, np.eye(8)], [np.zeros((8, 16))]]) * time)[2]
    assert chains.distributions(rates, start, [time], 1e-6, False).middle[0] == pytest.approx(exact[:8], rel=1e-8)
    assert chains.distributions(rates, start, [time], 1e-6, True).middle[0] == pytest.approx(exact[8:], rel=1e-8)


def test_a_chain_on_which_value_iteration_stops_early():
    """Haddad and Monmege's: either end is reached only by `length` successes in a row."""
    length = 60
    rows = [[Row({1: 0.7, length + 1: 0.3})]]
    for state in range(1, 2 * length + 1):
        rows.append([Row({0: 0.5, state + 1: 0.5})] if state % length else [])
    system = Explicit(ModelType.DTMC, rows).system()
    assert_encloses(native(system, q.Reach(goal=among([length]))), 0.7)
    assert_encloses(native(system, q.TimeUntil(goal=among([length, 2 * length]))), 3 * 2 ** (length - 1) - 2)


def repair_choice():
    """Three failures in a row are fatal. After the first, a choice halves or doubles the risk of the second."""
    rare = 1e-10
    rows = [
        [Row({1: rare}, True)],
        [Row({2: 1}), Row({3: 1})],
        [Row({0: 1, 4: rare}, True)],
        [Row({0: 1, 4: 2 * rare}, True)],
        [Row({0: 1, 5: rare}, True)],
        [Row({0: 1}, True)],
    ]
    return Explicit(ModelType.MA, rows).system(), Fraction(rare)


@pytest.mark.parametrize(("direction", "factor"), [(MAX, 1), (MIN, 2)])
def test_a_choice_that_changes_a_value_by_1e_minus_20_in_one_step(direction, factor):
    system, rare = repair_choice()
    second = factor * rare / (1 + factor * rare)
    cycle, fatal = 1 / rare + 1 / (1 + factor * rare) + second / (1 + rare), second * rare / (1 + rare)
    assert_encloses(native(system, q.TimeUntil(goal=among([5])), direction), float(cycle / fatal))
    share = native(system, q.LongRunMean(value=among([5])), MIN if direction is MAX else MAX)
    assert_encloses(share, float(fatal / (cycle + fatal)))
    assert_encloses(
        native(system, by(10, [4]), MIN if direction is MAX else MAX), factor * 1e-20 * (9 + math.exp(-10)), 1e-8
    )


@pytest.mark.parametrize("route", ["elimination", "sparse LU", "iteration"])
def test_every_linear_solver_keeps_small_values(route, monkeypatch):
    if route == "iteration":
        monkeypatch.setattr(iterative, "_NARROW", 0)
        monkeypatch.setattr(iterative, "_WIDE", 0)
    if route != "elimination":
        monkeypatch.setattr(linear, "_DENSE_CORE", 10)
        monkeypatch.setattr(linear.Factor, "make_direct", None)
    failures, repairs = [1e-8 * (k + 1) for k in range(8)], [1.0 + k % 3 for k in range(8)]
    rates, down = components(failures, repairs), np.arange(256) & 7 == 7
    share = math.prod(fail / (fail + mend) for fail, mend in zip(failures[:3], repairs, strict=False))
    assert_bounds(long_run(Process.chain(rates), down.astype(float), True, 1e-6).bounds, share)
    up = np.arange(256) & 3 != 3
    working = rates.take(np.flatnonzero(up))
    found = solve_linear(working.columns(up), working @ (~up).astype(float), np.ones(192), 1e-6)
    (a, b), (m, n) = map(Fraction, failures[:2]), map(Fraction, repairs[:2])
    assert_bounds(found[0], float((1 + a / (m + b) + b / (n + a)) / (a * b / (m + b) + a * b / (n + a))))


@pytest.mark.parametrize(("direction", "expected"), [(MIN, 1 / 3), (MAX, 1 / 2)])
def test_sweeps_prove_their_bounds_on_a_cycle(direction, expected, monkeypatch):
    monkeypatch.setattr(sweeps, "_WORTH_ITERATING", 0)
    monkeypatch.setattr(linear.Factor, "solve", None)
    rows = [[Row({1: 0.5, 3: 0.5}), Row({1: 0.5, 2: 0.125, 3: 0.375})], [Row({0: 0.5, 2: 0.5})], [], []]
    found = native(Explicit(ModelType.MDP, rows).system(), q.Reach(goal=among([2])), direction)
    assert_encloses(found, expected, 1e-15)


def test_a_tolerance_that_cannot_be_met_is_refused_with_the_bounds():
    system = ctmc([{1: 1}, {}]).system()
    with pytest.raises(LimitExceeded, match=r"lies in \[0\.63212055882\d+, 0\.63212055882\d+\]"):
        native(system, by(1, [1]), tolerance=1e-17)


@pytest.mark.parametrize("time", [1e295, 1e300, 1e308])
def test_a_chain_that_is_never_absorbed_loses_nothing_however_long_it_runs(time):
    pair = loads("toplevel T; T and A B; A lambda=1 repair=1; B lambda=1 repair=1;")
    found = solve(pair, ["average-unavailability", "unavailability"], time, settings=Settings(method="statespace"))
    assert [result.min for result in found] == pytest.approx([0.25, 0.25], rel=1e-9)
