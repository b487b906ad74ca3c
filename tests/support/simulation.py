"""Short ways to simulate, and to compare the outcome with a known value."""

import math

import pytest

import faultloom

SURE = 0.9999  # so that a sound change of the random streams does not fail a test


def simulated(model, measure=(), time=(), *, query=(), **settings):
    options = {"method": "simulate", "runs": 4000, "confidence": SURE, "jobs": 1} | settings
    (result,) = faultloom.solve(model, measure, time, properties=query, settings=faultloom.Settings(**options))
    assert (result.method, result.min) == ("simulate", result.max)
    return result


def assert_holds(result, expected, within=0.2):
    """The interval holds the value, and is narrow enough for that to mean something."""
    assert abs(result.min - expected) <= result.error <= within * expected < math.inf


def refusal(*arguments, **options):
    with pytest.raises(faultloom.ModelError) as caught:
        simulated(*arguments, **options)
    return caught.value.diagnostics[0]


def net(text):
    return faultloom.loads(f"kind: net\n{text}")
