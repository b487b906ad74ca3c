"""Reliability block diagrams of stages in series. After a first line `blocks`, each line is: name, copies, rate."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import faultloom
from faultloom.plugins import Element, Reading, Scope, Source, Span, Stage, TranslationRule, apply_rules

SIGNATURE = r"\Ablocks\n"
SUFFIXES = (".blocks",)


@dataclass(frozen=True, kw_only=True)
class Block(Element):
    copies: int
    rate: float


@dataclass(frozen=True, kw_only=True)
class Diagram(faultloom.Model):
    kind: ClassVar[str] = "block-diagram"
    blocks: tuple[Block, ...]


def read(source: Source, reading: Reading) -> Diagram:
    blocks = []
    for number, line in enumerate(source.text.splitlines()[1:], 2):
        span = Span(source.name, number)
        try:
            name, copies, rate = line.split()
            blocks.append(Block(id=name, copies=int(copies), rate=float(rate), span=span))
        except ValueError:
            raise faultloom.ModelError.of("syntax", "this is no block", "write: name copies rate", span) from None
    return Diagram(name=source.stem, blocks=tuple(blocks))


class TreeScope(Scope):
    def __init__(self) -> None:
        super().__init__()
        self.gates: dict[str, Any] = {}
        self.events: dict[str, Any] = {}


class BlockAsAnd(TranslationRule[Block, TreeScope]):
    """A block fails once all its copies have."""

    pattern = Block

    def produce(self, block: Block, tree: TreeScope) -> None:
        gate, copies = tree.fresh(block.id), [tree.fresh(f"{block.id}_copy") for _ in range(block.copies)]
        tree.gates[gate] = {"and": copies}
        tree.events |= {copy: {"rate": block.rate} for copy in copies}
        tree.link(block.id, "gate", gate)


def translate(diagram: Diagram) -> Stage:
    scope = TreeScope()
    apply_rules([BlockAsAnd()], diagram.blocks, scope)
    top = scope.fresh("system")
    gates = {top: {"or": list(scope.gates)}, **scope.gates}
    tree = faultloom.build({"kind": "fault-tree", "top": top, "gates": gates, "events": scope.events})
    return Stage("block diagram to fault tree", tree, tuple(scope.links))


def solve(
    model: faultloom.Model, measure: str, time: float | None, settings: faultloom.Settings
) -> tuple[float, float, float]:
    """The minimum, the maximum and the error."""
    if not isinstance(model, Diagram) or measure != "unreliability" or not time:
        raise faultloom.Unsupported.of("no-formula", "the formula gives only a block diagram's unreliability at a time")
    down = [(-math.expm1(-block.rate * time)) ** block.copies for block in model.blocks]
    value = 1.0 if 1 in down else -math.expm1(sum(math.log1p(-probability) for probability in down))
    return value, value, 1e-12 * value
