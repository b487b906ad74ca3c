"""Short ways to write a tree and ask about it."""

import pytest

import faultloom


def galileo(text, **options):
    return faultloom.loads(f"toplevel T; {text}", **options)


def tree(text, **options):
    return faultloom.loads(f"kind: fault-tree\ntop: T\n{text}", **options)


def span(model, measure, time=(), **settings):
    (result,) = faultloom.solve(model, measure, time, settings=faultloom.Settings(**settings))
    return result.min, result.max


def value(model, measure, time=(), **settings):
    """The one value, which the plain rule route and the default route must both give."""
    least, most = span(model, measure, time, **settings)
    plain = span(model, measure, time, method="statespace", without=frozenset({"all"}))
    assert (most, *plain) == pytest.approx((least,) * 3, rel=2e-6, abs=0)
    return least


def exactly(expected):
    return pytest.approx(expected, rel=1e-6, abs=0)


def faults(text, **options):
    """The code and line of each error."""
    with pytest.raises(faultloom.ModelError) as refusal:
        faultloom.loads(text, **options)
    return [(fault.code, fault.span.line) for fault in refusal.value.diagnostics if fault.severity == "error"]
