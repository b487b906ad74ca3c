"""Tokens and expressions of the PRISM language. The parser climbs precedences, and does not recurse."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from faultloom.formats.source import Source
from faultloom.formats.trampoline import Task, run
from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, ModelError, Span

MAX_NESTING = 10_000

_TOKEN = re.compile(
    r"(?:\s++|//[^\n]*+|/\*(?s:.*?)\*/)*+"
    r"(?:(?P<number>(?:[0-9]+(?:\.[0-9]+|\.(?!\.))?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r'|(?P<name>[^\W\d]\w*+(?:\.\w++)*+)|"(?P<quoted>[^"\n]*)"|(?P<mark><=>|=>|->|<=|>=|!=|<>|\.\.|\S)|(?P<end>\Z))'
)
TERNARY, NEGATION, ADDITIVE, UNARY = 1, 6, 9, 12
_BINARY = {"=>": 2, "<=>": 3, "|": 4, "&": 5, "=": 7, "!=": 7, "<": 8, "<=": 8, ">": 8, ">=": 8}
_BINARY |= {"+": ADDITIVE, "-": ADDITIVE, "*": 10, "/": 10, "^": 11}
_CHAINS = ("|", "&", "+", "*")
FUNCTIONS = ("min", "max", "floor", "ceil", "round", "abs", "pow", "mod", "log")


class Token(NamedTuple):
    kind: str
    text: str
    offset: int


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    """`op` is an operator, a function, or the kind of the token that a leaf was."""

    op: str
    token: Token
    operands: tuple[Node, ...] = ()


class Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = [
            Token(kind, match[kind], match.start(kind) - (kind == "quoted"))
            for match in _TOKEN.finditer(source.text)
            if (kind := match.lastgroup)
        ]
        self.position = 0

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def at(self, *texts: str, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        return token.kind != "quoted" and token.text in texts

    @property
    def finished(self) -> bool:
        return self.peek().kind == "end"

    def advance(self) -> Token:
        self.position += 1
        return self.peek(-1)

    def accept(self, *texts: str) -> Token | None:
        return self.advance() if self.at(*texts) else None

    def expect(self, *texts: str) -> Token:
        if not self.at(*texts):
            raise self.expected(" or ".join(f"'{text}'" for text in texts))
        return self.advance()

    def take(self, kind: str, what: str) -> Token:
        if self.peek().kind != kind:
            raise self.expected(what)
        return self.advance()

    def at_operator(self, ahead: int = 0) -> bool:
        return self.at(*_BINARY, "?", ":", ahead=ahead)

    def span(self, token: Token) -> Span:
        return self.source.span(token.offset)

    def expected(self, what: str) -> ModelError:
        token = self.peek()
        found = "the text ends" if self.finished else f"found {token.text[:40]!r}"
        hint = "look for a missing ';' or bracket just before"
        if not token.text.isascii() and token.kind == "mark":
            hint = "use plain quotes and ASCII operators"
        return ModelError.of("syntax", f"expected {what}, but {found}", hint, self.span(token))

    @contextmanager
    def statement(self, faults: list[Diagnostic], *resume_at: str) -> Iterator[None]:
        """After a fault, skips past the next ';' or to one of the words, so that later faults are found too."""
        start = self.position
        try:
            yield
        except LimitExceeded:
            raise
        except ModelError as error:
            faults.extend(error.diagnostics)
            self.position = max(self.position, start + 1)
            while not (self.finished or self.at(*resume_at) or self.at(";", ahead=-1)):
                self.advance()

    def expression(self) -> Node:
        return run(self.climb(TERNARY, 0))

    def expression_until(self, end: str) -> Node:
        return run(self.until(end, TERNARY, 0))

    def until(self, end: str, least: int, depth: int) -> Task[Node]:
        """An expression, and past the word or mark that must follow it."""
        node = yield from self.climb(least, depth)
        self.expect(end)
        return node

    def climb(self, least: int, depth: int) -> Task[Node]:
        """An expression whose operators bind at least as tightly as `least`."""
        if depth > MAX_NESTING:
            message = f"an expression is nested deeper than the limit of {MAX_NESTING}"
            raise LimitExceeded.of("too-deep", message, "name its parts with formulas", self.span(self.peek()))
        left = yield from self.primary(depth + 1)
        while self.peek().kind == "mark" and _BINARY.get(self.peek().text, 0) >= least:
            token = self.advance()
            tighter = _BINARY[token.text] + 1
            operands = [left, (yield self.climb(tighter, depth + 1))]
            if token.text in ("^", "=>") and self.at(op := token.text):
                message = f"tools group a{op}b{op}c differently, so it needs brackets"
                hint = f"write (a{op}b){op}c or a{op}(b{op}c)"
                raise ModelError.of("needs-brackets", message, hint, self.span(self.peek()))
            while token.text in _CHAINS and self.accept(token.text):
                operands.append((yield self.climb(tighter, depth + 1)))
            left = Node(token.text, token, tuple(operands))
        if least <= TERNARY and (question := self.accept("?")):
            then = yield self.until(":", TERNARY, depth + 1)
            return Node("?", question, (left, then, (yield self.climb(TERNARY, depth + 1))))
        return left

    def primary(self, depth: int) -> Task[Node]:
        token = self.peek()
        if self.accept("!", "-"):
            operand = yield self.climb(NEGATION if token.text == "!" else UNARY, depth)
            return Node("!" if token.text == "!" else "negative", token, (operand,))
        if self.accept("("):
            inner: Node = yield self.until(")", TERNARY, depth)
            return inner
        if self.at(*FUNCTIONS, "func") and self.at("(", ahead=1):
            return (yield from self._call(depth))
        if token.kind not in ("number", "name", "quoted"):
            raise self.expected("an expression")
        return Node(token.kind, self.advance())

    def _call(self, depth: int) -> Task[Node]:
        token = self.advance()
        self.expect("(")
        if token.text == "func":
            token = self.expect(*FUNCTIONS)
            self.expect(",")
        operands = [(yield self.climb(TERNARY, depth))]
        while self.accept(","):
            operands.append((yield self.climb(TERNARY, depth)))
        self.expect(")")
        return Node(token.text, token, tuple(operands))
