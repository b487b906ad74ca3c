"""Galileo, Storm's JSON and YAML: what they accept, and how they refuse."""

import json
import math

import pytest
from support.trees import exactly, faults, galileo, tree, value

import faultloom
from faultloom.formats.field_data import read_lifetimes
from faultloom.formats.source import Source

CLEAN = 'toplevel "T";\n"T" and "Kühler" "B";\n"Kühler" lambda=0.5 dorm=1;\n"B" lambda=2 dorm=1;\n'


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", " // note\r\n").encode(),
        CLEAN.replace("ü", "u\u0308", 1).encode(),
        CLEAN.replace('"', "").replace("lambda=", "LAMBDA = ").replace(" and ", "\tAND\n").encode(),
        CLEAN.replace('"B"', "“B”").replace("0.5", "1 / 2").encode(),
        CLEAN.replace(";", "").encode(),
    ],
)
def test_a_file_as_people_save_it_is_the_same_tree(data, tmp_path):
    path = tmp_path / "no suffix"
    path.write_bytes(data)
    assert faultloom.load(path) == faultloom.loads(CLEAN)


def test_every_fault_of_a_galileo_file_is_reported_at_its_line():
    text = """toplevel T;
        T or A B G Missing;
        A lambda=0,5;
        B lambda=1 repiar=2;
        G 4of2 A H;
        H and G A;
        A lambda=1;
        K nand A;
        L lambda=-1 cov=0.9;"""
    assert sorted(faults(text)) == sorted(
        [
            ("undefined-name", 2),
            ("bad-value", 3),
            ("unknown-attribute", 4),
            ("voting-threshold", 5),
            ("cycle", 5),
            ("duplicate-name", 7),
            ("unknown-gate", 8),
            ("unsupported", 9),
            ("bad-value", 9),
        ]
    )


def test_a_cycle_is_named():
    with pytest.raises(faultloom.ModelError, match="'T' -> 'G' -> 'H' -> 'T'"):
        galileo("T or G; G or H; H or T;")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("T or S U; S wsp A B; U wsp A C; A lambda=1; B lambda=1; C lambda=1;", "shared-primary"),
        ("T or A; F rdep A B; A lambda=1; B lambda=1;", "unsupported"),
        ("T lambda=1 repair=2 interval=1; I 2insp2 T;", "unsupported"),
        ("T lambda=1; U ru_f T;", "no-repair-rate"),
        ("param x; T lambda=x;", "unset-parameter"),
        ("T lambda=1e999;", "bad-value"),
        ("T lambda=1; /* open", "syntax"),
        ("T fdep A B; A lambda=1; B lambda=1;", "bad-top"),
        ("T spare A B; A lambda=1; B lambda=1 res=0.5;", "mixed-dialects"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(text, code):
    assert faults(f"toplevel T; {text}") == [(code, 1)]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (
            "T wsp G H; G or A B; H and A C; A lambda=1 dorm=1; B lambda=1 dorm=1; C lambda=1 dorm=1;",
            "overlapping-spares",
        ),
        ("T and S B; S wsp A B; A lambda=1; B lambda=1 dorm=0;", "overlapping-spares"),
        ("T csp A B; A lambda=1; B lambda=1;", "dormancy"),
        ("T csp A B; A lambda=1; B lambda=1 dorm=0.5;", "dormancy"),
        ("T and A F; F fdep A B; A lambda=1; B lambda=1;", "idle-input"),
        ("T shape=2 rate=3;", "weibull-scale"),
    ],
)
def test_a_surprising_reading_gets_a_warning(text, code):
    assert [warning.code for warning in galileo(text).warnings] == [code]


def test_the_dialects_differ_in_default_dormancy_and_in_the_output_of_seq():
    spare = "T wsp A B; A lambda=1; B lambda=1;"
    assert value(galileo(spare), "mttf") == exactly(1.5)
    assert value(galileo(spare, dialect="dftcalc"), "mttf") == exactly(2)
    assert value(galileo(f"{spare} X lambda=1 res=0.5;"), "mttf") == exactly(2)
    assert value(galileo("T seq A B; A lambda=1; B lambda=2;", dialect="dftcalc"), "mttf") == exactly(1.5)


def test_dftcalcs_repair_syntax():
    assert value(galileo("T lambda=10 res=0.9 repair=1;"), "unavailability") == exactly(0.5)
    periodic = galileo("T lambda=1 interval=1; I insp3 T;")
    assert value(periodic, "unavailability", 5) == exactly(-math.expm1(-2))
    assert value(galileo("T lambda=1 phases=2 interval=1; I 1insp4 T;"), "mttf") == exactly(6)


def test_parameters_are_set_from_outside():
    assert value(galileo("param x; T lambda=2*x;", values={"x": 0.25}), "mttf") == exactly(2)
    model = "parameters: {x: 4, y: x / 2}\nevents: {T: {rate: y}}"
    assert value(tree(model), "mttf") == exactly(1 / 2)
    assert value(tree(model, values={"x": 1}), "mttf") == exactly(2)
    assert faults("toplevel T; T lambda=1;", values={"x": 1}) == [("unknown-parameter", 1)]


def test_storms_json_is_the_same_tree_as_its_galileo():
    nodes = [
        {"id": "0", "name": "T", "type": "vot", "voting": 2, "children": ["1", "2", "3"]},
        {"id": "1", "name": "P", "type": "pand", "inclusive": False, "children": ["2", "3"]},
        {"id": "2", "name": "A", "type": "be", "rate": "0.5", "dorm": "1.0", "repair": "0.0"},
        {"id": "3", "name": "B", "type": "be", "distribution": "erlang", "rate": 2, "phases": 3},
    ]
    text = json.dumps({"toplevel": "0", "nodes": [{"data": node} for node in nodes]}, indent=1)
    assert faultloom.loads(text) == galileo("T vot2 P A B; P pand-excl A B; A lambda=0.5; B lambda=2 phases=3;")
    assert [code for code, _ in faults(text.replace('"erlang"', '"gamma"'))] == ["no-law"]


def test_every_fault_of_a_yaml_file_is_reported_at_its_line():
    text = """kind: fault-tree
top: T
gates:
  T: {or: [A, B, C, D, Missing], k: 2}
events:
  A: {rate: 0,5}
  B: {rate: fast}
  C: {rate: 1, probability: 0.5}
  D: {rate: 1, phases: 1.5}
  D: {rate: 2}"""
    assert sorted(faults(text)) == sorted(
        [
            ("stray-key", 4),
            ("undefined-name", 4),
            ("unknown-key", 6),
            ("bad-value", 7),
            ("one-type", 8),
            ("bad-value", 9),
            ("duplicate-name", 10),
        ]
    )


def test_yaml_names_stay_text_and_anchors_work():
    model = tree("gates: {T: {OR: [NO, 1.10, 1.1]}}\nevents: {NO: &a {rate: 1e-8}, 1.10: *a, 1.1: {<<: *a, phases: 1}}")
    assert value(model, "mttf") == exactly(1e8 / 3)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("version: 2", "version"),
        ("gates: " + "[" * 5000, "too-deep"),
        ("a0: &a0 [x, x]\n" + "\n".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]" for n in range(60)), "too-many-aliases"),
        ("events: &a {T: *a}", "yaml-alias"),
        ("events:\n\tT: 1", "yaml-syntax"),
        ("events: {T: {rate: __import__('os')}}", "bad-value"),
    ],
    ids=lambda value: value[:16],
)
def test_yaml_past_a_limit_is_refused(text, code):
    assert [found for found, _ in faults(f"kind: fault-tree\ntop: T\n{text}")] == [code]


@pytest.mark.parametrize(
    "name", ['a"b', "null", "x: y # z", "line\nbreak", "{{ 1 }}", "\u2028", "é" * 1200, "*a"], ids=range(8)
)
def test_odd_names_survive_both_writers(name):
    model = tree(f"gates: {{T: {{or: [{json.dumps(name)}]}}}}\nevents:\n  ? {json.dumps(name)}\n  : {{rate: 2}}")
    assert faultloom.loads(faultloom.emit(model, "yaml")[".yaml"]) == model
    assert value(faultloom.loads(faultloom.emit(model, "galileo")[".dft"]), "mttf") == exactly(0.5)


def test_galileo_refuses_what_it_would_lose():
    with pytest.raises(faultloom.Unsupported, match="costs of 'T'"):
        faultloom.emit(tree("events: {T: {rate: 1, repair_rate: 1, repair_cost: 5}}"), "galileo")


@pytest.mark.parametrize(
    ("text", "dialect", "objection"),
    [
        ("events: {T: {rate: 1}}", "storm", None),
        ("events: {T: {rate: 1, presence: 0.5}}", "dftcalc", "Storm refuses presence: 'T'"),
        ("events: {T: {rate: 1, repair_rate: 2}}", "dftcalc", "Storm refuses repair: 'T'"),
        ("events: {T: {rate: 1, restoration: 0.5}}", "dftcalc", "Storm ignores restoration: 'T'"),
        ("gates: {T: {or: ['a[1]']}}\nevents: {'a[1]': {rate: 1}}", "storm", "such a name: 'a[1]'"),
        ("gates: {T: {por: [a, b], strict: true}}\nevents: {a: {rate: 1}, b: {rate: 1}}", "storm", "strict gate: 'T'"),
    ],
)
def test_galileo_names_a_dialect_whose_tool_reads_it_or_warns(text, dialect, objection):
    found = []
    written = faultloom.emit(tree(text), "galileo", warn=found.append)[".dft"]
    assert written.startswith(f"// dialect: {dialect}")
    assert faultloom.loads(written).by_id == tree(text).by_id
    assert found[-1].message.endswith(objection) if objection else not found


def test_a_tie_in_a_seq_follows_the_dialect_through_both_writers():
    text = "T or B; G or A B; S seq G B; A lambda=1; B lambda=1;"
    for dialect, mttf in (("storm", 2), ("dftcalc", 1)):
        model = galileo(text, dialect=dialect)
        copies = [faultloom.loads(*faultloom.emit(model, to).values()) for to in ("galileo", "yaml")]
        assert [value(each, "mttf") for each in (model, *copies)] == exactly([mttf] * 3)


@pytest.mark.parametrize(("power", "rate"), [("2^3^2", 512), ("2^-1^2", 0.5), ("5 + -2^2", 1)])
def test_a_power_that_tools_group_differently_asks_for_brackets(power, rate):
    with pytest.raises(faultloom.ModelError, match="add brackets"):
        galileo(f"T lambda={power};")
    stored = tree(f"events: {{T: {{rate: {power}}}}}")
    assert (stored.by_id["T"].law.rate, {each.code for each in stored.warnings}) == (rate, {"unclear-power"})


def test_a_whole_number_of_storms_json_may_have_a_point():
    nodes = [{"id": 0, "name": "T", "type": "vot", "voting": 1.0, "children": [1]}]
    nodes += [{"id": 1, "name": "A", "type": "be", "rate": 2.0}]
    text = json.dumps({"toplevel": 0, "nodes": [{"data": node} for node in nodes]})
    assert value(faultloom.loads(text), "mttf") == exactly(0.5)


def test_brackets_settle_a_power():
    for power, rate in (("2^(3^2)", 512), ("(2^3)^2", 64), ("5-2^2", 1), ("2^-1", 0.5), ("5+-(2^2)", 1)):
        assert galileo(f"T lambda={power};").by_id["T"].law.rate == rate


def test_what_a_reader_would_pass_over_is_named():
    assert faults("kind: fault-tree\ntop: T\nevents: {T: {rate: !fit 100}}") == [("yaml-tag", 3)]
    assert faults("toplevel T; T lambda=1;\nI 0insp4 T;") == [("unsupported", 2)]
    node = {"id": "0", "name": "T", "type": "be", "rate": "1", "phases": 3}
    assert faults(json.dumps({"toplevel": "0", "nodes": [{"data": node}]}))[0] == ("no-law", 1)
    for model, code in (
        (galileo("T lambda=1;\n// dialect: dftcalk"), "dialect"),
        (tree("events:\n  T:\n    rate: 1\n    phases:"), "blank-value"),
        (faultloom.loads("kind: ndrft\ntop: T\nevents: {T: {fprob: 0.1}}", page="U"), "unused-option"),
    ):
        assert [warning.code for warning in model.warnings] == [code]


@pytest.mark.parametrize(
    ("data", "codes"),
    [
        ("Time (h),count\n5,1\n6,2\n", []),
        ("Time (days)\n5\n", ["unit"]),
        ("Number,time\n1,5\n2,9\n3,7\n", ["row-numbers"]),
        ("time,count,probability\n5,1,0.9\n6,1,0.1\n", ["unused-column"]),
    ],
)
def test_a_doubtful_column_of_field_data_gets_a_warning(data, codes):
    assert [warning.code for warning in read_lifetimes(Source(data))[1]] == codes
