import math

import pytest
from support.paths import EXAMPLES

import faultloom
from faultloom import ModelError

PUMPS = EXAMPLES / "pumps.prism"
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
        ("P=? [(x=0 U<=2 x=1)]", 7 / 16),
        ("P=? [((F<=2 (x=1)))]", 7 / 16),
        ("P=? [(x=0) U<=2 (x=1)]", 7 / 16),
        ("R=? [(F x=1)]", 4),
        ("P=? [X x=1 {x=1}]", 1),
        ("P=? [(X x=1) {true}{min}]", 1 / 4),
        ("R=? [C<=2 {x=1}]", 0),
        ("R=? [C {true}{max}]", 4),
        ("S=? [(x=1) {x=0}]", 1),
        ("P>0.5 [X x=1 {true}]", 0),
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
        ("(2^3)^2 + 2^(3^2)", 576),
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
        ("const c = mod(4, -3);", "unsupported"),
        ("const c = 2^3^2;", "needs-brackets"),
        ("const bool c = false => true => false;", "needs-brackets"),
        ("module B <> true -> 2 : true; endmodule", "wrong-command"),
        ("module B y : clock; endmodule", "unsupported"),
        ("module B [] true -> [0.1,0.2] : true; endmodule", "unsupported"),
        ("system coin/{tos} endsystem", "undefined-name"),
        ("system coin{toss<-a, toss<-b} endsystem", "duplicate"),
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


def with_properties(folder, text):
    (folder / "coin.pm").write_text(COIN)
    (folder / "coin.props").write_text(text)
    return faultloom.load(folder / "coin.pm")


@pytest.mark.parametrize("order", [1, -1])
def test_a_property_names_another_wherever_that_stands(order, tmp_path):
    system = with_properties(tmp_path, "\n".join(['"twice": 2 * "x";', '"x": P=? [X x=1];'][::order]))
    assert faultloom.solve(system, properties="twice")[0].min == 0.5
    with pytest.raises(ModelError, match='"x" is a property'):
        faultloom.solve(system, properties='2 * "x"')


@pytest.mark.parametrize(
    ("other", "words"),
    [("filter(max, x)", "filter inside"), ("E [F x=1]", "could not be read"), ('"twice"', "in terms of itself")],
)
def test_a_property_that_cannot_be_used_does_not_pass_for_a_variable(other, words, tmp_path):
    assert words in with_properties(tmp_path, f'"twice": 2 * "x"; "x": {other};').unreadable["twice"].message


def test_a_later_label_does_not_pass_for_a_variable(tmp_path):
    with pytest.raises(ModelError, match="later label"):
        with_properties(tmp_path, 'label "a" = "x"=0; label "x" = true;')


@pytest.mark.parametrize("end", ["", ";"])
def test_an_unreadable_property_of_several_lines_is_one_property(end, tmp_path):
    system = with_properties(tmp_path, f"multi(P=? [F x=0],\nP=? [F x=1]\n) &\ntrue{end}\nP=? [X x=1]{end}\n")
    assert (list(system.unreadable), faultloom.solve(system, properties="2")[0].min) == (["1"], 0.25)


@pytest.mark.parametrize(
    ("query", "words"),
    [
        *((f"P=? [{path}]", "LTL") for path in ("G F x=1", "G (x=0 => X x=1)", "(F x=0) & (F x=1)", "x=1", "!(F x=1)")),
        *((f"P=? [{path}]", "LTL") for path in ("x=0 U x=1 U x=0", "(x=0 U x=1) | x=0", "F (x=0 U x=1)")),
        ("R=? [x=0 U x=1]", "LTL"),
        ("A [G x<2]", "CTL"),
        ("P=? [F E [X x=1]]", "CTL"),
        ("multi(Pmax=? [F x=1], P>=1 [F x=0])", "multi-objective"),
        ("quantile(k, P>0.5 [F<=k x=1])", "quantile"),
        ("<<1>> Pmax=? [F x=1]", "strategy"),
        ("P=? [F x=1 || F x=0]", "conditional"),
        ("P=? [X x=1 {true}{min}{max}]", "'range'"),
    ],
)
def test_other_logics_are_refused_by_name(query, words):
    with pytest.raises(faultloom.Unsupported, match=words):
        value(COIN, query)


def test_a_label_may_have_a_path_operators_letter():
    assert value(f'{COIN} label "G" = x=1;', "S=? [G]") == 1


def test_a_ctmc_may_mark_its_commands_as_storm_does():
    text = "ctmc\nrate r = 0.2; module M x : [0..1]; <> x=0 -> r : (x'=1); <mend> x=1 -> 1.8 : (x'=0); endmodule"
    assert value(text, "S=? [x=1]") == pytest.approx(0.1)


def test_renaming_a_name_that_is_not_there_is_warned_of():
    (warning,) = faultloom.loads(f"{COIN} module other = coin [x=y, tos=flip] endmodule").warnings
    assert (warning.code, warning.hint) == ("idle-renaming", "did you mean 'toss'?")
