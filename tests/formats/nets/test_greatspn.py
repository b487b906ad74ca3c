"""Exports as GreatSPN's solvers need them, and GreatSPN as a checker."""

import itertools
import re
from math import exp

import pytest
from support.net_files import written
from support.paths import ROOT

import faultloom
from faultloom.backends import greatspn
from faultloom.formats.formulas import parse_formula
from faultloom.formats.greatspn.writer.conditions import plain_conditions
from faultloom.metamodels.core.expressions import TRUE, Apply, Op, Sort, bind, nodes, value_of

FIXTURES = ROOT / "fixtures" / "nets"
needs_solver = pytest.mark.skipif(not greatspn.installed(), reason="needs GreatSPN's DSPN-Tool on PATH")


def net(transition, places="{A: 3, B: 0}"):
    both = f"{{t: {{{transition}}}, back: {{rate: 2, in: B, out: A}}}}"
    return faultloom.loads(f"{{kind: net, parameters: {{r: 1.5, n: 2}}, places: {places}, transitions: {both}}}")


def export(model, to="greatspn"):
    """The text that other tools read, and the codes of the warnings."""
    warnings = []
    text = "".join(faultloom.emit(model, to, warn=warnings.append).values())
    return re.sub(r"faultloom-note.*", "", text), {each.code for each in warnings}


@pytest.mark.parametrize(
    "guard",
    [
        "NOT (#A = 2 AND (#B > 0 OR NOT #A < 1))",
        "IF #A < r THEN NOT #B >= 1.5 ELSE 0.5 < #B",
        "#A <= 1.5 AND #B != 0.5 OR #A = 2.0 OR NOT #B > -0.5",
        "#A - (#B - n) * (1 - #A) > -1",
    ],
)
def test_conditions_keep_their_meaning_without_negation_minus_or_real_numbers(guard):
    values = {"r": 1.5, "n": 2}
    before = parse_formula(guard, values, {"A", "B"})
    after = bind(plain_conditions(before, values), values)
    for a, b in itertools.product(range(4), repeat=2):
        assert value_of(after, {"A": a, "B": b}) == value_of(bind(before, values), {"A": a, "B": b})
    assert not {node.op for node in nodes(after) if isinstance(node, Apply)} & {Op.NOT, Op.SUB, Op.ITE}
    assert not re.search(r"-\d|\.\d", repr(after))


@pytest.mark.parametrize(
    ("name", "to", "expected"),
    [
        ("not-guard.yaml", "greatspn", "[#Down /= 2 || #Up /= 0]"),
        ("two-repairable.dft", "greatspn", "[#A_failed < 1 || #B_failed < 1]"),
        ("real-guard.yaml", "greatspn", "[#Down < 2]"),
        ("real-guard.yaml", "pnpro", 'guard="#Down &lt; 2"'),
        ("servers-parameter.yaml", "greatspn", "fail -1 2 0"),
        ("servers-parameter.yaml", "pnpro", 'delay="l" nservers="2"'),
        ("small-delay.yaml", "greatspn", "I[(0.00005)]"),
        ("small-delay.yaml", "pnpro", "I[(0.00005)]"),
        ("not-guard.yaml", "pnml", "<inscription><text>1</text><value>1</value>"),
    ],
)
def test_the_spellings_that_the_real_parsers_take(name, to, expected):
    assert expected in export(faultloom.load(FIXTURES / name), to)[0]


@pytest.mark.parametrize(
    ("transition", "codes"),
    [
        ("rate: r, servers: 2, in: A, out: B, guard: NOT mark(B) < 1.5", set()),
        ("rate: 2 * r, in: A, out: B", {"value-put-in"}),
        ("rate: 1 + mark(A), in: A, out: B", {"varying-rate"}),
        ("rate: 1e-60, in: A, out: B", {"extreme-rate"}),
        ("weight: 1 + mark(A), in: {B: 2}", {"varying-weight"}),
        ("weight: 1, in: {A: 3}", {"vanishing-start"}),
        ("rate: 1, in: {A: mark(A)}, out: B", {"varying-arc"}),
        ("rate: 1, servers: 2, in: A, out: B, inhibit: B", {"miscounted-servers"}),
        ("rate: 1, in: A, guard: abs(mark(A) - 1) > 1", {"complex-guard"}),
        ("rate: 1, in: A, guard: mark(A) / 2 > mark(B)", {"complex-guard", "real-condition"}),
        ("delay: 1, in: A, out: B", {"fixed-delay"}),
    ],
)
@pytest.mark.parametrize("to", ["greatspn", "pnpro"])
def test_what_a_solver_cannot_take_is_warned_of(transition, codes, to):
    assert export(net(transition), to)[1] == codes


def test_limits_of_the_editor_and_of_storm_are_warned_of():
    model = net("rate: 1, servers: infinite, in: A, guard: mark(B) != 1", "{A: 300, B: 0}")
    assert export(model, "pnpro")[1] == {"respelt-by-editor", "many-tokens"}
    assert export(model, "pnml")[1] == {"tool-specific", "infinite-servers", "timing-not-read"}


@pytest.mark.parametrize("to", ["greatspn", "pnpro"])
@pytest.mark.parametrize(
    "transition",
    ["rate: 2 * r, servers: n, in: {A: n}, out: {B: n}, guard: mark(B) < r", "delay: 2 * r, in: A, out: B"],
)
def test_values_that_were_put_in_still_follow_their_parameters(transition, to, tmp_path):
    values = {"r": 2.5, "n": 1}
    written(net(transition, "{A: n + 3, B: 0}"), to, tmp_path)
    (path,) = (each for each in tmp_path.iterdir() if each.suffix != ".def")
    by_hand = net(transition.replace("* r", "* 2.5").replace("< r", "< 2.5").replace(": n", ": 1"), "{A: 4, B: 0}")
    again, expected = (faultloom.solve(m, "tokens:B", 6)[0].min for m in (faultloom.load(path, values=values), by_hand))
    assert again == pytest.approx(expected)


def test_a_number_that_was_edited_wins_over_its_note():
    text = faultloom.emit(net("rate: 2 * r, in: {A: 3}"), "pnpro")[".PNPRO"].replace('delay="3.0"', 'delay="1.0"')
    assert faultloom.solve(faultloom.loads(text), "tokens:A", 1)[0].min == pytest.approx(3 * exp(-1))


def test_the_solvers_log_is_read():
    log = "MARKING COUNT: 3    \n\x1b[1AMARKING COUNT: 4\n\nMEASURE: asked: 1e+08 * E{ #A / True } = 46640458.7354478\n"
    result = greatspn.read_result(log)
    assert (result.value, result.states) == (pytest.approx(0.466404587354478), 4)
    refused = greatspn.read_result("\x1b[1m\x1b[31m\nERROR: \x1b[22m\x1b[0mSyntax error for Transition guard\n")
    assert isinstance(refused, faultloom.Unsupported)
    assert "Syntax error" in str(refused)
    for broken in ("", log.replace("46640458.7354478", "-nan")):
        assert greatspn.read_result(broken).diagnostics[0].code == "checker-failed"


def checked(name, measure, time=()):
    report = faultloom.validate(faultloom.load(FIXTURES / name), measure, time)
    return next(row for row in report.comparisons if row.checker == "greatspn (export)")


@needs_solver
@pytest.mark.parametrize(
    ("name", "measure", "time", "expected"),
    [
        ("two-repairable.dft", "unavailability", 1, 2 / 3 * (1 - exp(-3)) * 3 / 4 * (1 - exp(-4))),
        ("two-repairable.dft", "failures", (), 1.0),
        ("not-guard.yaml", "tokens:Down", (), 6 / 61),
        ("servers-parameter.yaml", "tokens:Down", (), 19 / 29),
    ],
)
def test_greatspn_gets_the_closed_form(name, measure, time, expected):
    row = checked(name, measure, time)
    assert (row.verdict, row.min) == ("agrees", pytest.approx(expected))


@needs_solver
def test_greatspn_declines_what_it_cannot_solve_and_notices_a_wrong_export(monkeypatch):
    assert checked("varying-weight.yaml", "tokens:Up").verdict == "not supported"
    monkeypatch.setattr(
        "faultloom.formats.greatspn.writer.sheet.plain_conditions",
        lambda expr, _: TRUE if expr.sort is Sort.BOOL else expr,
    )
    assert checked("real-guard.yaml", "tokens:Up").verdict == "DISAGREES"
