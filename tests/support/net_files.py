"""Small net files in each format, and random nets."""

import random

import faultloom
from faultloom.formats.table import TARGETS

NET_TARGETS = ("greatspn", "pnpro", "pnml", "yaml")

# Three units that fail at 0.5 each and are never repaired.
NET = """|0|
a comment
|
f   1   2   1   1   0   0   0
N 3 1.0 1.0 0
Up|tag -1 1.0 2.0 1.1 2.1 0
Down 0 3.0 2.0 3.1 2.1 0
lam 5.000000e-01 2.0 1.0 0
fail -1 0 0 1 0 2.0 2.0 2.0 2.0 2.0 2.0 0
   -1 1 1 0
1.5 2.5
   1
   1 2 0 0
   0
"""
DEF = "|256\n%\n|left 1.0 1.0 : 2 E{#Up} + p{#Down = 0 o #Up = 0};\n|\n"
PNPRO = """<?xml version="1.0" encoding="UTF-8"?>
<project name="p" version="121">
<gspn name="units">
<nodes>
<place name="Up" marking="N" x="0" y="2"/>
<place name="Down" x="8" y="2"/>
<constant name="N" consttype="INTEGER" value="3" x="0" y="0"/>
<transition name="fail" type="EXP" delay="0.5" x="4" y="2"/>
</nodes>
<edges>
<arc head="fail" tail="Up" kind="INPUT"/>
<arc head="Down" tail="fail" kind="OUTPUT"/>
</edges>
</gspn>
</project>
"""
PNML = """<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
<net id="units" type="http://www.pnml.org/version-2009/grammar/ptnet">
<page id="outer">
<place id="p1"><name><text>Up</text></name><initialMarking><text>3</text></initialMarking></place>
<place id="Down"/>
<page id="inner">
<referencePlace id="r1" ref="p1"/>
<referencePlace id="r2" ref="r1"/>
<transition id="fail"><rate><value>0.5</value></rate><timed><value>true</value></timed>
<infiniteServer><value>true</value></infiniteServer></transition>
<arc id="a1" source="r2" target="fail"><inscription><value>Default,1</value></inscription></arc>
<arc id="a2" source="fail" target="Down"/>
</page>
</page>
</net>
</pnml>
"""


def written(model, to, folder, warn=None):
    """The model after a trip through a format."""
    for suffix, text in faultloom.emit(model, to, warn=warn).items():
        (folder / f"trip{suffix}").write_text(text, encoding="utf-8")
    return faultloom.load(folder / f"trip{TARGETS[to].suffix}")


def random_net(seed):
    """Tokens are conserved, and immediate transitions only move them forward, so the net is finite and takes time."""
    draw = random.Random(seed)
    names = ["If", "two words", "é--<|>", "x"]

    def mark():
        return f'mark("{draw.choice(names)}")'

    def amount():
        forms = ["r", "n", "0.7", "1e-03", "r * 2", f"1 + {mark()} / n", f"0.5 + ({mark()} - 3) % 2", f"2 ^ -{mark()}"]
        forms += [f"max(r, {mark()}, 1) + floor({mark()} / 2)", f"2 * (IF {mark()} > 0 THEN r ELSE 3 - (1 - r))"]
        return draw.choice(forms)

    def guard():
        forms = [f"{mark()} != 1 OR NOT ({mark()} < n AND on)", f"{mark()} / 2 < 0.6", f"{mark()} / 2 > 0", "on"]
        return draw.choice([*forms, f"IF {mark()} = 0 THEN {mark()} < 2 ELSE {mark()} > 0", "true", "true"])

    transitions = {}
    for number in range(7):
        source, target = draw.sample(range(4), 2)
        if number < 5:
            entry = {"rate": amount(), "servers": draw.choice([1, 2, "n", "infinite", f"1 + {mark()}"])}
            count = draw.choice([1, 1, 2, "n", f"min(2, {mark()})"])
        else:
            source, target, count = 2, 3 if number == 5 else 1, 1
            entry = {"weight": amount(), "priority": draw.choice([0, 0, 3]), "choice": draw.choice("aab")}
        entry |= {"guard": guard(), "in": {names[source]: count}, "out": {names[target]: count}}
        entry["inhibit"] = {draw.choice(names): draw.choice([0, 2, 3, 3])} if draw.random() < 0.3 else {}
        transitions[f"t-{number}" if number else "x"] = entry
    return {
        "kind": "net",
        "parameters": {"r": 0.3, "n": 2, "on": True},
        "places": dict(zip(names, ["n", 1, "n / 2", 0], strict=True)),
        "transitions": transitions,
        "rewards": {"gain": {"state": amount(), "impulse": {"x": amount()}}},
    }
