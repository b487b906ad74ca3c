"""A period that is tiny beside the time asked is solved or refused at once."""

import math

import pytest
from support.trees import exactly, span, tree

from faultloom import LimitExceeded, loads

TINY = "events: {T: {rate: 1}}\ninspections: {i: {events: [T], repairs: true, period: 1e-9}}"


@pytest.mark.parametrize("measure", ["unreliability", "unavailability", "average-unavailability", "failures"])
@pytest.mark.parametrize("more", ["", ", j: {events: [T], repairs: true, period: 0.5}"])
def test_a_billion_periods_are_refused_before_they_are_tried(measure, more):
    with pytest.raises(LimitExceeded, match=r"(?s)model:4.*phases of 'i.*check the period"):
        span(tree(TINY[:-1] + more + "}"), measure, 1)


def test_what_the_refusal_suggests_is_solved():
    assert span(tree(TINY), "unavailability")[0] == exactly(5e-10)
    assert span(tree(TINY), "unavailability", 1.0005e-6)[0] == exactly(5e-10)


def test_a_fast_clock_that_a_slow_one_stops_is_not_refused():
    net = """kind: net
places: {Testing: 1, Up: 1}
transitions:
  tick: {delay: 1e-6, in: [Testing], out: [Testing]}
  end: {delay: 0.0012005, in: [Testing]}
  fail: {rate: 0.01, in: [Up]}
"""
    assert span(loads(net), "tokens:Up", 100)[0] == exactly(math.exp(-1))
