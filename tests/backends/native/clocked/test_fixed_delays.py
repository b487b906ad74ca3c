"""The solver for fixed delays against closed forms."""

import math
import random

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import poisson
from support.small_systems import branch, clocked, compare, immediate, plus, system, timed, where

from faultloom.backends.native import checker
from faultloom.backends.native.clocked import Distribution, distribution_at, solve, solver
from faultloom.metamodels.core.automata import Clocked
from faultloom.metamodels.core.expressions import Op, Var, apply, ite, negation, total
from faultloom.metamodels.core.queries import (
    Always,
    Cumulative,
    Direction,
    Instant,
    LongRunMean,
    LongRunReward,
    Property,
    Reach,
    RewardUntil,
    Side,
    TimeUntil,
    Value,
    Window,
)
from faultloom.metamodels.diagnostics import ModelError
from faultloom.metamodels.settings import Settings
from faultloom.transforms.core.erlang_delays import erlang_delays

SETTINGS = Settings()
DOWN = where(x=1)


def ask(model, *queries, method=solve, **options):
    return method(model, [Property("asked", Value(query, Direction.MAX)) for query in queries], SETTINGS, **options)


def check(model, expected, **options):
    """Each value is within its stated error, give or take the rounding of the closed form."""
    for (query, truth), found in zip(expected.items(), ask(model, *expected, **options), strict=True):
        assert found.value == pytest.approx(truth, rel=0, abs=found.error + 1e-12 * abs(truth)), query
        assert found.error <= 1e-6 * abs(truth) + 1e-250


def refusal(model, query):
    with pytest.raises(ModelError) as raised:
        ask(model, query)
    return raised.value.diagnostics[0]


def failed_by(rate, time):
    return -math.expm1(-rate * time)


def downtime(rate, time):
    exposure = rate * time
    return time * (exposure / 2 - exposure**2 / 6) if exposure < 1e-6 else time - failed_by(rate, time) / rate


def inspected(rate, *periods):
    renewals = (clocked(f"inspect{n}", period, x=0, earn={"cost": 3}) for n, period in enumerate(periods))
    return system("x", timed("fail", rate, where(x=0), x=1), *renewals, rewards={"cost": Var("x")})


@pytest.mark.parametrize("rate", [0.7, 1e-20, 1e5])
def test_a_periodic_inspection(rate):
    each = downtime(rate, 0.1)
    expected = {
        Instant(value=DOWN, time=0.3, side=Side.BEFORE): failed_by(rate, 0.1),
        Instant(value=DOWN, time=0.3): 0,
        Instant(value=DOWN, time=3 * 0.1): 0,
        Instant(value=DOWN, time=0): 0,
        Instant(value=DOWN, time=25.025): failed_by(rate, 0.025),
        Cumulative(reward="cost", time=0.3, side=Side.BEFORE): 3 * each + 6,
        Cumulative(reward="cost", time=0.3): 3 * each + 9,
        Cumulative(reward="cost", time=25): 250 * (each + 3),
        Reach(goal=DOWN, windows=(Window(0, 0.35),)): failed_by(rate, 0.35),
        Reach(goal=DOWN, windows=(Window(0.25, 0.35),)): failed_by(rate, 0.15),
        Reach(goal=DOWN): 1,
        Always(hold=where(x=0)): 0,
        TimeUntil(goal=DOWN): 1 / rate,
        LongRunMean(value=DOWN): each / 0.1,
        LongRunReward(reward="cost"): (each + 3) / 0.1,
    }
    if rate < 1e3:
        expected[RewardUntil(reward="cost", goal=DOWN)] = 3 / math.expm1(rate * 0.1)
    check(inspected(rate, 0.1), expected)


def test_survival_keeps_its_digits():
    check(inspected(5, 1), {Always(hold=where(x=0), window=Window(0, 10)): math.exp(-50)})


def test_two_periods_that_sometimes_coincide():
    gaps = [0.3, 0.2, 0.1, 0.3, 0.1, 0.2, 0.3]
    down = sum(downtime(2, gap) for gap in gaps)
    expected = {LongRunMean(value=DOWN): down / 1.5, Cumulative(reward="cost", time=3): 2 * (down + 3 * 8)}
    check(inspected(2, 0.5, 0.3), expected)


def test_thirds_add_up():
    check(inspected(2, 1 / 3), {Instant(value=DOWN, time=1): 0, Instant(value=DOWN, time=1.25): failed_by(2, 0.25)})


def test_rewards_of_both_signs_and_arithmetic():
    mean = Value(Instant(value=ite(DOWN, -5, 1), time=0.5), None)
    (found,) = solve(inspected(1, 2), [Property("half", apply(Op.DIV, mean, 2))], SETTINGS)
    assert found.value == pytest.approx((1 - 6 * failed_by(1, 0.5)) / 2, rel=1e-9)


def test_a_delay_that_is_preempted():
    model = system("x", clocked("timeout", 2, where(x=0), x=1), timed("reply", 0.5, where(x=0), x=2))
    expected = {
        Reach(goal=DOWN): math.exp(-1),
        Reach(goal=DOWN, windows=(Window(0, 2),), side=Side.BEFORE): 0,
        Reach(goal=DOWN, windows=(Window(0, 2),)): math.exp(-1),
        Always(hold=negation(DOWN)): failed_by(0.5, 2),
        TimeUntil(goal=compare("x", ">", 0)): 2 * failed_by(0.5, 2),
        LongRunMean(value=DOWN): math.exp(-1),
    }
    check(model, expected)
    assert ask(model, TimeUntil(goal=DOWN))[0].value == math.inf


def read_once():
    """The delay is 1 + y as it starts, and y changes meanwhile."""
    first = immediate("draw", 0, where(s=0), branch(0.25, s=1), branch(0.75, s=1, y=2))
    return system("s x y", first, clocked("end", plus("y"), where(s=1, x=0), x=1), timed("drift", 1, where(y=0), y=7))


def test_a_delay_is_read_when_it_starts():
    check(read_once(), {TimeUntil(goal=DOWN): 0.25 + 0.75 * 3, Instant(value=DOWN, time=2): 0.25})


def watchdog(rate):
    """Each kick disables the clock for a vanishing state only."""
    kick, back = timed("kick", rate, where(x=0), k=1), immediate("back", 0, where(k=1), k=0)
    return system("x k", kick, back, clocked("bite", 1, where(x=0, k=0), x=1))


def test_a_clock_is_forgotten_in_a_vanishing_state():
    bitten = math.exp(-2) * (1 + 2 * 0.75)
    check(watchdog(2), {TimeUntil(goal=DOWN): math.expm1(2) / 2, Reach(goal=DOWN, windows=(Window(0, 1.75),)): bitten})


def test_a_delay_of_zero():
    model = system("x", clocked("skip", 0, where(x=0), x=1), clocked("run", 2, DOWN, x=0))
    expected = {Instant(value=DOWN, time=0, side=Side.BEFORE): 0, Instant(value=DOWN, time=4): 1}
    check(model, expected | {LongRunMean(value=DOWN): 1})
    assert refusal(system("x", clocked("spin", 0)), Instant(value=DOWN, time=1)).code == "zeno"


def repaired(rate, delay):
    repair = clocked("repair", delay, DOWN, x=0, earn={"repairs": 1})
    return system("x", timed("fail", rate, where(x=0), x=1), repair, rewards={"repairs": 0})


@pytest.mark.parametrize("time", [0.2, 0.5, 3.3, 20])
def test_a_repair_of_fixed_length(time):
    rate, counts = 1.5, range(int(time / 0.5) + 1)
    up = sum(poisson.pmf(n, rate * (time - 0.5 * n)) for n in counts)
    repairs = sum(poisson.sf(n - 1, rate * (time - 0.5 * n)) for n in counts[1:])
    expected = {Instant(value=DOWN, time=time): 1 - up, LongRunMean(value=DOWN): 0.5 / (0.5 + 1 / rate)}
    if repairs:
        expected[Cumulative(reward="repairs", time=time)] = repairs
    check(repaired(rate, 0.5), expected)


def test_a_rare_random_start_keeps_its_digits():
    check(repaired(1e-20, 0.5), {Instant(value=DOWN, time=3.3): 0.5e-20, Cumulative(reward="repairs", time=3): 2.5e-20})


def test_a_short_repair_in_a_long_mission():
    check(repaired(1e-4, 0.5), {Instant(value=DOWN, time=600): 0.5 / (0.5 + 1e4)})


def test_the_queue_with_fixed_service_times():
    arrive = timed("arrive", 0.5, compare("n", "<", 40), n=plus("n"))
    model = system("n", arrive, clocked("serve", 1, compare("n", ">", 0), n=plus("n", -1)))
    # Takacs's formula for an empty system, and that of Pollaczek and Khinchine for the mean.
    empty = sum((1 - n / 4.5) * poisson.pmf(n, 0.5 * 4.5) for n in range(5))
    expected = {Instant(value=where(n=0), time=4.5): empty, LongRunMean(value=where(n=0)): 0.5}
    check(model, expected | {LongRunMean(value=Var("n")): 0.75})


def test_delays_outside_the_exact_class_are_named():
    model = system("x", *repaired(1, 0.5).commands(), clocked("audit", 3))
    found = refusal(model, Instant(value=DOWN, time=1))
    assert found.code == "concurrent-delays"
    assert all(word in found.message for word in ("'repair'", "'audit'", "x = 1"))


@pytest.mark.parametrize("order", [1, -1])
def test_a_race_between_equal_delays_is_refused_in_either_order(order):
    model = system("x y", *[clocked("work", 2, where(x=0, y=0), y=1), clocked("timeout", 2, where(x=0), x=1)][::order])
    assert refusal(model, Instant(value=DOWN, time=3)).code == "simultaneous-delays"


def test_only_a_real_choice_is_refused():
    spread = [immediate(name, 0, where(x=1, **{name: 0}), **{name: 1}) for name in "abc"]
    model = system("x a b c", *inspected(1, 2).commands(), *spread)
    check(model, {Instant(value=where(c=1), time=3): failed_by(1, 3), TimeUntil(goal=where(c=1)): 1})
    rivals = [immediate(name, 0, where(x=1, a=0), a=n + 1) for n, name in enumerate(["left", "right"])]
    found = refusal(system("x a", *inspected(1, 2).commands(), *rivals), Instant(value=where(a=1), time=3))
    assert "'left' or 'right'" in found.message


def test_an_unbounded_count_of_phases_is_no_obstacle_in_finite_time():
    check(system("n", clocked("tick", 1, n=plus("n"))), {Instant(value=Var("n"), time=99.5): 99})


@pytest.mark.parametrize("periods", [(2,), ()])
def test_a_mission_continues_from_a_saved_distribution(periods):
    model = system("x y", *inspected(1, *periods).commands(), timed("wear", 0.1, where(y=0), y=1))
    saved, under_way = distribution_at(model, 4, SETTINGS)
    assert not under_way
    assert sum(probability for probability, values in saved.entries if values["y"]) == pytest.approx(failed_by(0.1, 4))
    both = failed_by(0.1, 7) * failed_by(1, 1 if periods else 7)
    (found,) = ask(model, Instant(value=where(x=1, y=1), time=3), start=saved)
    assert found.value == pytest.approx(both, rel=1e-9)
    with pytest.raises(ModelError, match="no value to 'y'"):
        ask(model, Instant(value=DOWN, time=1), start=Distribution([(1.0, {"x": 0})]))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("few_seeds", [0, 1000], ids=["iterated", "embedded"])
def test_random_maintained_chains_against_dense_matrices(seed, few_seeds, monkeypatch):
    monkeypatch.setattr(solver, "_FEW_SEEDS", few_seeds)
    if not few_seeds:
        monkeypatch.setattr(solver, "MOST_ENTRIES", 0)
        monkeypatch.delattr(solver, "Embedded")
    rng, size = random.Random(seed), 6
    rates = np.array([[rng.random() * (i != j) for j in range(size)] for i in range(size)])
    maps = {period: [rng.randrange(size - 1) for _ in range(size)] for period in (2, 3)}
    commands = [timed(f"{i}{j}", rates[i, j] / 4, where(x=i), x=j) for i in range(size) for j in range(size)]
    for period, to in maps.items():
        commands.append(clocked(f"every{period}", period, x=total(ite(where(x=i), to[i], 0) for i in range(size))))

    def period_of(generator, rate):
        """The matrix of six time units, with what is earned in a last column."""
        extended = np.block([[generator, rate[:, None]], [np.zeros(size + 1)]])
        result = np.eye(size + 1)
        for date in range(1, 7):
            result = result @ expm(extended)
            for period, to in maps.items():
                jump = np.eye(size + 1)[[*to, size]] * np.append(generator.diagonal() != 0, 1)[:, None]
                result = result @ jump if date % period == 0 else result
        return result

    generator = (rates - np.diag(rates.sum(axis=1))) / 4
    whole = period_of(generator, np.arange(size, dtype=float))
    alive = np.arange(size) < size - 1
    stopped = period_of(generator * alive[:, None], alive * 1.0)
    expected = {
        LongRunMean(value=Var("x")): np.linalg.matrix_power(whole[:-1, :-1], 500)[0] @ whole[:-1, -1] / 6,
        TimeUntil(goal=where(x=size - 1)): np.linalg.solve(np.eye(size) - stopped[:-1, :-1], stopped[:-1, -1])[0],
        Instant(value=Var("x"), time=12.5): (whole @ whole)[0, :-1] @ expm(generator / 2) @ np.arange(size),
    }
    check(system("x", *commands), expected)


@pytest.mark.parametrize(
    ("model", "query"),
    [
        (inspected(1, 2), LongRunMean(value=DOWN)),
        (watchdog(1), TimeUntil(goal=DOWN)),
        (repaired(1, 0.5), Instant(value=DOWN, time=0.8)),
        (read_once(), Instant(value=DOWN, time=5)),
    ],
)
def test_the_error_of_erlang_phases_falls_as_they_grow(model, query):
    (exact,) = ask(model, query)
    errors = []
    for k in (1, 8, 64):
        stage = erlang_delays(model, k)
        assert not any(isinstance(command, Clocked) for command in stage.model.commands())
        assert {link.source for link in stage.links} == {c.id for c in model.commands() if isinstance(c, Clocked)}
        errors.append(abs(ask(stage.model, query, method=checker.solve)[0].value / exact.value - 1))
    assert errors[2] < errors[1] / 3 < errors[0] / 3
    assert errors[2] < 1 / 64


def test_erlang_phases_are_forgotten_with_their_clock():
    (found,) = ask(erlang_delays(watchdog(1), 5).model, TimeUntil(goal=DOWN), method=checker.solve)
    assert found.value == pytest.approx(1.2**5 - 1, rel=1e-6)


def test_erlang_phases_leave_a_system_without_clocks_alone():
    assert erlang_delays(model := inspected(1), 5).model is model
