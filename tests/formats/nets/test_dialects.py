"""Other tools' ways of writing a net. The values are closed forms."""

from math import exp

import pytest
from support.net_files import PNML
from support.paths import ROOT

import faultloom

FIXTURES = ROOT / "fixtures" / "nets"
SHIFTED, CAPACITY, PROM = (
    (FIXTURES / name).read_text() for name in ("pipe-shifted-names.xml", "pipe-cap.xml", "prom-timing.pnml")
)


def value(model, measure, time=()):
    return faultloom.solve(model, measure, time)[0].min


def refusal(text):
    with pytest.raises(faultloom.ModelError) as caught:
        faultloom.loads(text)
    return str(caught.value)


def prom(law, policy="race (enabling memory)"):
    """`pass` is timed, with the parameter 4, and `reject` is never enabled."""
    timed = f'{law}</property><property key="distributionParameters">4</property>'
    text = PROM.replace(
        'IMMEDIATE</property><property key="weight">9</property><property key="priority">1</property>', timed
    )
    header = (
        f'<toolspecific tool="StochasticPetriNet"><property key="executionPolicy">{policy}</property></toolspecific>'
    )
    return (
        text.replace('"start" target="reject"', '"bad" target="reject"')
        .replace('<arc id="a3" source="reject" target="bad"/>', "")
        .replace("</net>", header * bool(policy) + "</net>")
    )


@pytest.mark.parametrize(
    ("name", "measure", "expected"),
    [
        ("pipe-shifted-names.xml", "tokens:P1", 1 / 1.3),
        ("pipe-shifted-names.xml", "tokens:P2", 0.1 / 1.3),
        ("pipe-rate-parameter.xml", "tokens:Up", 1.2),
        ("pipe-rate-token.xml", "tokens:Up", 1.2),
        ("pipe-cap.xml", "tokens:Up", 1.2),
        ("prom-timing.pnml", "tokens:bad", 0.1),
        ("module-wrapper.pnml", "states", 3),
        ("floor.net", "tokens:Up", 12 / 7),
    ],
)
def test_files_of_other_tools(name, measure, expected):
    assert value(faultloom.load(FIXTURES / name), measure) == pytest.approx(expected)


def test_an_id_never_takes_another_places_name():
    model = faultloom.loads(SHIFTED.replace("<name><value>P2</value></name>", ""))
    assert [value(model, f"tokens:{name}") for name in ("P1", "P1_")] == pytest.approx([1 / 1.3, 0.1 / 1.3])
    assert [each.code for each in model.warnings] == ["name-is-id"]
    assert "id of one place and the name of another" in refusal(SHIFTED.replace(">10<", ">10*#(P1)<"))


def test_pipe_rounds_a_multiplicity_once():
    """Both tokens move at once; rounding each division would move one."""
    text = CAPACITY.replace("Default,1", "Default,#(Up,Default)/4*3+0.6", 2).replace("<value>1<", "<value>0<")
    assert value(faultloom.loads(text), "tokens:Up", 1) == pytest.approx(2 * exp(-1))


def test_pipes_named_parameter_can_be_set():
    text = PNML.replace("<rate>", "<parameter><value>r</value></parameter><rate>")
    text = text.replace("</net>", '<definition name="r" expression="0.5"/></net>')
    assert value(faultloom.loads(text, values={"r": 2}), "tokens:Up", 1) == pytest.approx(3 * exp(-2))


def test_proms_times():
    mean, unsure = faultloom.loads(prom("EXPONENTIAL")), faultloom.loads(prom("EXPONENTIAL", ""))
    assert value(mean, "tokens:start", 1) == pytest.approx(exp(-1 / 4))
    assert ([*mean.warnings], [each.code for each in unsure.warnings]) == ([], ["mean-or-rate"])
    fixed = faultloom.loads(prom("DETERMINISTIC"))
    assert [value(fixed, "tokens:start", time) for time in (3.9, 4.1)] == [1, 0]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ((FIXTURES / "timenet.xml").read_text(), "TimeNET"),
        ('<?xml version="1.0"?>\n<tpn-editor xmlns="http://www.oris-tool.org"/>', "ORIS"),
        (prom("LOGNORMAL"), "LOGNORMAL"),
        (prom("EXPONENTIAL", "global preselection"), "global preselection"),
        (prom("DETERMINISTIC", "race (age memory)"), "age memory"),
        (CAPACITY.replace("Default,2", "Red,2"), "'Default', 'Red'"),
        (CAPACITY.replace("#(Down)", "#(Down,Red)"), "'Default', 'Red'"),
        (PNML.replace('id="Down"', 'id="Down" initialMarking="1"'), "initialmarking"),
        (PNML.replace('id="fail"', 'id="fail" type="immediate"'), "attribute 'type'"),
        (
            PNML.replace("Default,1</value></inscription>", '0</value></inscription><type value="inhibitor"/>'),
            "multiplicity 0",
        ),
        (PNML.replace("<rate>", "<delay><interval/></delay><rate>"), "<delay>"),
        (PNML.replace("<rate>", "<rate><value>2</value></rate><rate>"), "<rate> is given twice"),
        (PNML.replace("<text>3</text>", "<token>3</token>"), "<token>"),
        (PNML.replace("</net>", '<instance id="i" ref="m"/></net>'), "<instance>"),
    ],
)
def test_what_could_change_a_number_is_refused_by_name(text, named):
    assert named in refusal(text)


def test_an_unknown_tools_section_is_warned_of():
    model = faultloom.loads(PNML.replace("<rate>", '<toolspecific tool="WoPeD"><time>5</time></toolspecific><rate>'))
    assert ["WoPeD" in each.message for each in model.warnings] == [True]
