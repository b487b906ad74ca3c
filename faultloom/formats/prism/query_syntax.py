"""PRISM's property language, with Storm's `T`, `LRA` and reward bounds."""

from __future__ import annotations

import re
from collections.abc import Container
from dataclasses import dataclass

from faultloom.formats.prism.syntax import ADDITIVE, TERNARY, Node, Parser, Token
from faultloom.formats.source import Source
from faultloom.formats.trampoline import Task

_COMPARISONS = ("<", "<=", ">", ">=")


@dataclass(frozen=True, slots=True)
class Bound:
    reward: Token | None = None  # or the word `steps`
    lower: Node | None = None
    upper: Node | None = None
    strict: bool = False


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Operator(Node):
    """`op` is P, R, S or T, and `path` what its brackets hold: U, F, G, X, W, R, C, I or S."""

    direction: str | None
    reward: Token | None
    threshold: tuple[str, Node] | None
    path: str
    bounds: tuple[Bound, ...]


class QueryParser(Parser):
    """An operator's letter may also be one of the model's `names`; what follows it tells which is meant."""

    def __init__(self, source: Source, names: Container[str]) -> None:
        super().__init__(source)
        self.names = names

    def primary(self, depth: int) -> Task[Node]:
        token = self.peek()
        if self.at("filter") and self.at("(", ahead=1):
            return (yield from self._filter(depth))
        letter = re.fullmatch(r"(P|R|S|T|LRA)(min|max)?", token.text) if token.kind == "name" else None
        if letter and self._starts_operator():
            return (yield from self._operator(letter[1].replace("LRA", "S"), letter[2], depth))
        cell = "".join(self.peek(ahead).text for ahead in range(4))
        if token.kind == "name" and cell.endswith("]") and cell in self.names:
            self.position += 4
            return Node("name", token._replace(text=cell))
        return (yield from super().primary(depth))

    def _starts_operator(self) -> bool:
        if self.at("{", "min", "max", ahead=1) or self.at("?", ahead=2):
            return True
        return self.at(*_COMPARISONS, ahead=1) and (self.peek().text not in self.names or self.at("[", ahead=3))

    def _filter(self, depth: int) -> Task[Node]:
        self.position += 2
        function = self.advance()
        self.expect(",")
        operands = [(yield self.climb(TERNARY, depth))]
        if self.accept(","):
            operands.append((yield self.climb(TERNARY, depth)))
        self.expect(")")
        return Node("filter", function, tuple(operands))

    def _reward(self) -> Token:
        self.expect("{")
        name = self.advance() if self.peek().kind == "number" else self.take("quoted", "a reward's name in quotes")
        self.expect("}")
        return name

    def _operator(self, letter: str, direction: str | None, depth: int) -> Task[Node]:
        token = self.advance()
        reward = self._reward() if letter == "R" and self.at("{") else None
        if direction is None and self.at("min", "max"):
            direction = self.advance().text
        relation, threshold = self.expect("=", *_COMPARISONS).text, None
        if relation == "=":
            self.expect("?")
        else:
            threshold = relation, (yield self.climb(ADDITIVE, depth))
        self.expect("[")
        path, bounds, operands = yield from self._inside(letter, depth)
        self.expect("]")
        return Operator(
            letter, token, operands, direction=direction, reward=reward, threshold=threshold, path=path, bounds=bounds
        )

    def _inside(self, letter: str, depth: int) -> Task[tuple[str, tuple[Bound, ...], tuple[Node, ...]]]:
        if letter == "S":
            return "S", (), ((yield self.climb(TERNARY, depth)),)
        operands = []
        if letter != "P":
            path = self.expect(*(("F", "C", "I", "S", "LRA") if letter == "R" else ("F",))).text.replace("LRA", "S")
        elif self.at("F", "G", "X") and not self.at("&", "|", "!=", "U", ahead=1):
            path = self.advance().text
        else:
            operands.append((yield self.climb(TERNARY, depth)))
            path = self.expect("U", "W", "R").text
        bounds = yield from self._bounds(depth)
        if path not in "CIS":
            if self.at("F", "G", "X") and self.peek().text not in self.names:
                raise self.expected("a state formula (path operators nest only through P)")
            operands.append((yield self.climb(TERNARY, depth)))
        return path, bounds, tuple(operands)

    def _bounds(self, depth: int) -> Task[tuple[Bound, ...]]:
        braced = self.accept("^") and self.expect("{")
        if not braced and not self.at("{", "[", "=", *_COMPARISONS):
            return ()
        bounds = [(yield from self._bound(depth))]
        while self.accept(","):
            bounds.append((yield from self._bound(depth)))
        if braced:
            self.expect("}")
        return tuple(bounds)

    def _bound(self, depth: int) -> Task[Bound]:
        self.accept("time", "rew")
        reward = self._reward() if self.at("{") else self.accept("steps")
        relation = self.expect("[", "=", *_COMPARISONS).text
        first = yield self.climb(ADDITIVE, depth)
        if relation == "[":
            self.expect(",")
            last = yield self.climb(ADDITIVE, depth)
            self.expect("]")
            return Bound(reward, first, last)
        return Bound(
            reward, None if "<" in relation else first, None if ">" in relation else first, "=" not in relation
        )
