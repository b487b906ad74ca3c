"""A model's documentation."""

import json
import re

import pytest
from click.testing import CliRunner
from support.paths import EXAMPLES

from faultloom import loads
from faultloom.cli import main
from faultloom.views.documents import document

HOSTILE = "a|b` <script>&[x](y) \\input{z} $%#_^^41~\n# c"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("survey.yaml", ["| `lam` | `0.0002` |", "| `Motors` | `3` |", "`mark(Motors) < 2`", "price * reward(lost)"]),
        ("pump-station.yaml", ["| `pumps` | `and` | `pump1, pump2` |", "| `crew` | `fcfs` |", "## Inspections"]),
        ("pumps.prism", ["`up1 := false`", "## Synchronisations"]),
    ],
)
def test_every_part_is_listed(name, expected):
    text = CliRunner().invoke(main, ["document", str(EXAMPLES / name)], catch_exceptions=False).stdout
    assert [part for part in expected if part not in text] == []


def hostile_net():
    transitions = {HOSTILE: {"rate": 1, "in": [HOSTILE], "label": HOSTILE}}
    return loads(json.dumps({"kind": "net", "name": HOSTILE, "places": {HOSTILE: 1}, "transitions": transitions}))


def test_names_stay_text_in_markdown():
    parser = pytest.importorskip("markdown_it").MarkdownIt("commonmark").enable("table")
    inlines = [token.children for token in parser.parse(document(hostile_net())) if token.type == "inline"]
    assert {child.type for children in inlines for child in children} == {"text", "code_inline"}
    assert ["".join(child.content for child in each) for each in inlines].count(HOSTILE.replace("\n", " ")) == 5


def test_names_stay_text_in_latex():
    body = document(hostile_net(), "latex").partition(r"\begin{document}")[2]
    assert r"\textbackslash{}input\{z\}" in body
    assert not re.search(r"\\input|(?<!\\)[$%#_^~]", body)
