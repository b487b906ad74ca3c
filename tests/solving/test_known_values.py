"""Models whose values come from closed forms or from an independent construction."""

import json

import pytest
from support.paths import ROOT

import faultloom

FOLDER = ROOT / "fixtures" / "trees"
ROWS = [json.loads(line) for line in (FOLDER / "expected.jsonl").read_text().splitlines()]


def named(rows):
    return pytest.mark.parametrize("row", rows, ids=[f"{row['file']}-{row['measure']}-{row['time']}" for row in rows])


@named([row for row in ROWS if "refused" not in row])
def test_the_value_lies_within_the_reported_error(row):
    (result,) = faultloom.solve(faultloom.load(FOLDER / row["file"]), row["measure"], row["time"] or ())
    expected = float(row["min"])
    assert (result.min, result.max) == pytest.approx((expected, expected), rel=1e-6, abs=0)
    assert result.min == expected or abs(result.min - expected) <= result.error + 1e-9 * expected


@named([row for row in ROWS if "refused" in row])
def test_the_refusal_names_the_cause(row):
    (fault,) = faultloom.check(FOLDER / row["file"])
    assert any(word in f"{fault.message} {fault.hint}" for word in row["refused"])
    assert fault.span.line > 1
