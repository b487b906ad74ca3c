"""A seeded mutation fuzzer, and the uses that every model which is read must survive."""

import json
import random
import re
from contextlib import suppress

from lxml import etree

import faultloom
from faultloom.formats.table import TARGETS

SMALL = faultloom.Settings(max_states=300)

_TOKEN = re.compile(r"\d+\.?\d*(?:[eE][-+]?\d+)?|[^\W\d][\w-]*|\s+|.", re.DOTALL)
NUMBERS = (
    *("0", "1", "2", "3", "-1", "0.5", "1.5", "-0.0", "1e-320", "1e-200", "1e18", "1e200", "1e308", "1e999", "1e-999"),
    *("1e999999999", "nan", "inf", ".inf", ".nan", "4294967296", "9" * 30, "9" * 400, "9" * 5000, "²", "٣", "0x10"),
    *("1/0", "0/0", "9^9^9", "pow(0,-1)", "log(0)", "exp(1000)", "sqrt(-1)", "(1<2)", "true", "1_0", "1e308*10"),
)
WORDS = (
    *("null", "true", "false", "~", "[]", "{}", '""', "[[1]]", "{a: 1}", "*a", "&a", "!!set", "<<", "?", "2001-02-30"),
    *('"\\ud800"', '"\\0"', "\x1b", "\u202e", "\x85", "\u2028", "é", "&#0;", "&x;", "/*", "//", "<!--", "'", '"', "\\"),
    *"()[]{}<>,;:=-+*/^&|!#.%@\n\t",
)
_VALUES = (None, True, 0, -1, 1, 2, 0.5, 1e308, 10**30, 10**400, "", "x", "\ud800", [], {}, [[]], [None], {"op": "+"})


def mutated(text, rng):
    """The text with a few of its tokens, lines or subtrees changed."""
    for _ in range(rng.choice((1, 1, 1, 2, 3))):
        by_structure = {"{": _json_changed, "<": _xml_changed}.get(text.lstrip()[:1], _lines_changed)
        with suppress(ValueError, IndexError, etree.XMLSyntaxError):  # an earlier change has broken the structure
            text = (by_structure if rng.random() < 0.4 else _tokens_changed)(text, rng)
    return text


def _tokens_changed(text, rng):
    tokens = _TOKEN.findall(text)
    numbers = [at for at, token in enumerate(tokens) if token[0].isdigit()]
    words = [at for at, token in enumerate(tokens) if token[0].isalpha()]
    anywhere, move = rng.randrange(len(tokens)), rng.randrange(10)
    if move < 4:
        tokens[rng.choice(numbers)] = rng.choice(NUMBERS)
    elif move < 7:
        tokens[rng.choice(words)] = tokens[rng.choice(words)]
    elif move == 7:
        tokens[rng.choice(words + numbers)] = rng.choice(WORDS + NUMBERS)
    elif move == 8:
        tokens.insert(anywhere, rng.choice(WORDS))
    else:
        del tokens[anywhere : anywhere + rng.choice((1, 1, 2, 5, len(tokens)))]
    return "".join(tokens)


def _lines_changed(text, rng):
    lines = text.split("\n")
    one, other, move = rng.randrange(len(lines)), rng.randrange(len(lines)), rng.randrange(4)
    if move == 0:
        del lines[one]
    elif move == 1:
        lines.insert(one, lines[other])
    elif move == 2:
        lines[one], lines[other] = lines[other], lines[one]
    else:
        values = re.findall(r"\[[^\[\]\n]*\]|\{[^{}\n]*\}|(?<=: )[\w.-]+", text)
        return text.replace(rng.choice(values), rng.choice((rng.choice(values), rng.choice(WORDS[:9]))), 1)
    return "\n".join(lines)


def _json_changed(text, rng):
    root = json.loads(text)
    slots, pending = [], [root]
    while pending:
        holder = pending.pop()
        for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
            slots.append((holder, key))
            if isinstance(holder[key], dict | list):
                pending.append(holder[key])
    (holder, key), (donor, given), move = rng.choice(slots), rng.choice(slots), rng.randrange(4)
    copy = json.loads(json.dumps(donor[given]))
    if move == 0:
        del holder[key]
    elif move == 1 and isinstance(holder, list):
        holder.append(holder[key])
    else:
        holder[key] = copy if move == 2 else rng.choice(_VALUES)
    return json.dumps(root, indent=1)


def _xml_changed(text, rng):
    root = etree.fromstring(text.encode())
    nodes = list(root.iterdescendants(etree.Element))
    node, other, move = rng.choice(nodes), rng.choice(nodes), rng.randrange(6)
    if move == 0:
        node.getparent().remove(node)
    elif move < 3:
        (node if move == 1 else other.getparent()).append(etree.fromstring(etree.tostring(other, with_tail=False)))
    elif move == 3:
        node.tag = other.tag
    elif move == 4:
        del node.attrib[rng.choice(node.keys())]
    else:
        node.set(rng.choice(node.keys()), rng.choice([*other.values(), ""]))
    return etree.tostring(root, encoding="unicode")


def files_of(path):
    """The texts of a model and of the files that are read with it, by name, with the model's first."""
    beside = [path.with_suffix(".props"), path.with_suffix(".def"), path.with_name("pump-records.csv")]
    text = path.read_text(encoding="utf-8")
    used = [each for each in beside if each.exists() and (each.suffix != ".csv" or each.name in text)]
    return {each.name: each.read_text(encoding="utf-8") for each in (path, *used)}


def converted(path, to, *measures):
    texts = faultloom.emit(faultloom.load(path), to, measures, [2])
    return {f"{path.stem}{suffix}": texts[suffix] for suffix in sorted(texts, key=TARGETS[to].suffix.__ne__)}


def write_mutant(files, folder, seed):
    """Write the files with one of them mutated, and return the path of the first."""
    rng = random.Random(seed)
    chosen = rng.choice(list(files))
    for name, text in files.items():
        (folder / name).write_text(mutated(text, rng) if name == chosen else text, encoding="utf-8")
    return folder / next(iter(files))


def uses(model):
    """Calls that each give an answer or raise `ModelError`."""
    for to in TARGETS:
        yield lambda to=to: [text.encode() for text in faultloom.emit(model, to, settings=SMALL, warn=str).values()]
    yield lambda: etree.fromstring(faultloom.draw(model).encode())
    yield lambda: faultloom.document(model).encode()
    yield lambda: faultloom.solve(model, times=[2], settings=SMALL)
