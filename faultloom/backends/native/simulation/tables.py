"""What the simulation kernel reads and writes, besides the explorer's tables and machine."""

from __future__ import annotations

from typing import NamedTuple

from faultloom.backends.native.exploration.bytecode import Array

# How a run ends. The last is also why the kernel stops early.
GOING, GOAL, LEFT, HORIZON, STUCK, RETURNED, CUT_OFF = range(7)
# Entries of `Walker.run`. Those up to ENDING are what a run reports.
EARNED, DURATION, FINAL, WEIGHT, HIT_WEIGHT, LOST_WEIGHT, ENDING, NOW, LIGHTEST, PATH_CHANCE, BIASING, CLEARED = range(
    12
)
REPORTED = ENDING + 1
# Entries of `Walker.counters`.
WORK, DRAWS, TIES = range(3)
# Columns of `Task.timers`. A clock has no FAILED variable.
SLOT, DELAY, FAILED, LAW, FIRST_NUMBER, END_NUMBER = range(6)
WEIBULL, LOG_NORMAL, MEASURED = range(3)
# Reasons for an interruption, beyond those of the machine.
OPEN_CHOICE, TOO_MANY_MOVES, BAD_DELAY, BAD_VALUE = range(20, 24)

TIE = 1e-11  # dates this close, relatively, are one date
HALVINGS = 48  # of a path's chance that are told apart
UNDRAWN = -1.0  # the life of a part that is new


class Task(NamedTuple):
    """What to run. Expressions are entries for `bytecode.evaluate`, and states are packed."""

    goal: int
    stay: int
    rate: int
    final: int
    lower: float  # the goal and rewards count from this time
    upper: float
    after: bool  # what is due exactly at `upper` still happens
    start: Array
    anchor: Array
    anchored: bool  # a run ends on entering the anchor with no timer under way
    settling: int  # if not negative, it ends in any such state after so many steps
    limit: int  # of steps
    biased: bool
    seeks_goal: bool
    forced: bool  # a run is worth nothing unless something happens before `upper`
    shuffled: bool  # clocks that are due together fire in a random order
    timers: Array
    timed_by: Array  # each slot's timer, or -1
    numbers: Array  # of the laws
    decided: Array  # sorted rows of a state and the number of its move
    since: Array  # from when each of them holds


class Walker(NamedTuple):
    run: Array
    counters: Array
    heaviest: Array  # the greatest weight of a biased path whose chance was about 2 ** -index
    random: Array  # the state of the generator, and of a second one for ties
    options: Array  # the slots of each enabled move
    sizes: Array
    rates: Array
    due: Array  # the date of each timer
    life: Array  # what is left of it, at normal speed
    speed: Array
    forks: Array  # the states of a race that have a choice; the last row is its outcome
    paid: Array  # the impulses on the way to each
