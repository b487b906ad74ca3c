import math
from pathlib import Path

import pytest

import faultloom
from faultloom import ModelError

PUMPS = Path(__file__).parents[2] / "examples" / "pumps.prism"
COIN = """dtmc
module coin x : [0..1]; [toss] x=0 -> 1/4 : (x'=1) + 3/4 : true; endmodule
rewards "tosses" [toss] true : 1; endrewards
label "heads" = x=1;
"""


def value(text, query, **values):
    return faultloom.solve(faultloom.loads(text, values=values), properties=query)[0].min


def test_renaming_synchronised_rates_and_the_file_of_properties():
    ratio = 0.002 / 0.05  # the number of pumps down is a birth-death chain
    result = faultloom.solve(faultloom.load(PUMPS, values={"wear": 0.002}), properties="unavailability")[0]
    assert result.min == pytest.approx(2 * ratio**2 / (1 + 2 * ratio + 2 * ratio**2))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ('P=? [F<=2 "heads"]', 7 / 16),
        ('P=? [F<2 "heads"]', 1 / 4),
        ("P=? [x=0 U[2,2] x=1]", 3 / 16),
        ("P=? [G<=2 x=0]", 9 / 16),
        ("P=? [x=0 W false]", 0),
        ("P=? [X x=1]", 1 / 4),
        ('P=? [F{"tosses"}<=2 x=1]', 7 / 16),
        ("R=? [F x=1]", 4),
        ("R{1}=? [C<=2]", 7 / 4),
        ("T=? [F x=1] / 2", 2),
        ("S=? [x=1]", 1),
        ("P>0.2 [X x=1] & !P>0.3 [X x=1]", 1),
        ("P=? [X P>0.5 [X x=1]]", 1 / 4),
        ("filter(sum, P=? [X x=1])", 5 / 4),
        ('filter(count, !"init" & "deadlock")', 1),
    ],
)
def test_queries(query, expected):
    assert value(COIN, query) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("10-4-3", 3),
        ("2+3*2^2/8", 3.5),
        ("mod(-1, 3)", 2),
        ("!1=2 & true ? 1 : 0", 1),
        ("floor(log(1000, 10))", 3),
        ("func(max, 1, round(2.5), 2)", 3),
        ("1-1/3-2/3", 0),
        ("later*2", 14),
        pytest.param("(" * 3000 + "1" + ")" * 3000, 1, id="deep"),
    ],
)
def test_constant_expressions(expression, expected):
    assert faultloom.loads(f"{COIN} const double c = {expression}; const later = 7;").parameters["c"] == expected


def test_a_formula_is_put_in_before_a_module_is_renamed():
    text = "dtmc\nformula ahead = a>b; module A a : [0..2]; [] !ahead & a<2 -> (a'=a+1); endmodule"
    assert value(f"{text} module B = A [a=b, b=a] endmodule", "P=? [F a=2 & b=0 | a=0 & b=2]") == 0


@pytest.mark.parametrize(
    ("composition", "time"), [("A || B", 1 / 4), ("A ||| B", 3 / 4), ("A/{go} || B", 3 / 4), ("A |[go]| B", 1 / 4)]
)
def test_a_system_block_decides_what_synchronises(composition, time):
    modules = "module A a : bool; [go] !a -> 2 : (a'=true); endmodule module B = A [a=b] endmodule"
    assert value(f"ctmc\n{modules} system {composition} endsystem", "T=? [F a & b]") == pytest.approx(time)


def test_markov_automata_with_an_init_block():
    text = "ma\nglobal x : [0..3]; module M [] x=0 -> (x'=1); [] x=0 -> (x'=2); <> x=1|x=2 -> x : (x'=3); endmodule"
    assert value(text, "Pmax=? [F<=1 x=3]") == pytest.approx(-math.expm1(-2))
    assert value(f"{text} init x=1|x=2 endinit", 'filter(max, Tmin=? [F x=3], "init")') == pytest.approx(1)


def test_all_syntax_faults_are_reported():
    with pytest.raises(ModelError) as refusal:
        faultloom.loads("dtmc\nmodule M\nx : [0..1;\n[] x=0 -> (x=1);\n[] x=1 -> true;\nendmodule\n")
    assert [(each.code, each.span.line) for each in refusal.value.diagnostics] == [("syntax", 3), ("syntax", 4)]


@pytest.mark.parametrize(
    ("addition", "code"),
    [
        ("formula f = g; formula g = f;", "cycle"),
        ("const N; module B y : [0..N]; endmodule", "missing-constant"),
        ("const int N = 1/2;", "wrong-type"),
        ("module B [] true -> (x'=0); endmodule", "bad-update"),
        ("module B y : [0..1] init 2; endmodule", "out-of-range"),
        ("module B = coin [toss=flip] endmodule", "duplicate-name"),
        ("rewards [tos] true : 1; endrewards", "undefined-name"),
    ],
)
def test_faults(addition, code):
    with pytest.raises(ModelError) as refusal:
        faultloom.loads(COIN + addition)
    assert refusal.value.diagnostics[0].code == code


def test_an_unreadable_property_leaves_the_others(tmp_path):
    (tmp_path / "coin.pm").write_text(COIN)
    (tmp_path / "coin.props").write_text('const int T;\n"odd": E [F x=1]\nP=? [X x=1]\n"open": P=? [F<=T x=1];\n')
    system = faultloom.load(tmp_path / "coin.pm")
    assert ([each.name for each in system.properties], list(system.unreadable)) == (["2"], ["odd", "open"])
    assert faultloom.solve(faultloom.load(tmp_path / "coin.pm", values={"T": 1}), properties="open")[0].min == 0.25
