"""The lines of a .net file, and the sections of its .def file."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from faultloom.formats.greatspn import UNITS_PER_INCH
from faultloom.formats.greatspn.draft import coloured
from faultloom.formats.source import NUMERAL, Source
from faultloom.metamodels.diagnostics import ModelError, Span
from faultloom.metamodels.net.net import Point

_FARTHEST = 1e8  # a position does not change a net's meaning, so a wild one is no fault


class Line:
    """One record, whose fields are taken from the left."""

    def __init__(self, text: str, what: str, span: Span) -> None:
        self.rest, self.what, self.span = text.strip(), what, span

    def fault(self, cause: str) -> ModelError:
        hint = "check the counts in the line that starts with f, or save the net again from GreatSPN"
        return ModelError.of("syntax", f"the line for {self.what} {cause}", hint, self.span)

    def word(self, pattern: str = r"\S+", expected: str = "") -> str:
        if not self.rest:
            raise self.fault("ends too early")
        word, self.rest = (*self.rest.split(None, 1), "")[:2]
        if not re.fullmatch(pattern, word):
            raise self.fault(f"has '{word[:40]}' where {expected} belongs")
        return word

    def name(self) -> str:
        """Without the tags by which GreatSPN composes nets."""
        return self.word().partition("|")[0]

    def numeral(self) -> str:
        return self.word(NUMERAL.pattern, "a number (with a decimal point)")

    def integer(self) -> int:
        return int(self.word(r"[+-]?[0-9]{1,15}", "a whole number"))

    def count(self) -> int:
        return int(self.word(r"[0-9]{1,9}", "a count"))

    def point(self) -> Point:
        x, y = (min(max(float(self.numeral()), -_FARTHEST), _FARTHEST) for _ in range(2))
        return x * UNITS_PER_INCH, y * UNITS_PER_INCH

    def inscription(self) -> str:
        """The text after the list of layers and its own position: a colour domain, a guard or an arc's function."""
        while self.rest and self.integer():
            pass
        if self.rest:
            self.point()
        return self.rest


class Lines:
    """The records after the comment that heads the file."""

    def __init__(self, source: Source) -> None:
        header = re.search(r"(?mi)^[ \t]*\|[ \t]*\n\s*(?=f\s)", source.text)
        if not header:
            hint = "a .net file starts with |0|, a line with |, and a line with f and the counts"
            raise ModelError.of("syntax", "the file has no GreatSPN header", hint, source.span())
        first = source.span(header.end()).line
        numbered = enumerate(source.text[header.end() :].split("\n"), first)
        self._left = [(Span(source.name, number), text) for number, text in numbered if text.strip()][::-1]
        self._end = self._left[0][0]

    def __bool__(self) -> bool:
        return bool(self._left)

    def next(self, what: str) -> Line:
        if not self._left:
            raise Line("", what, self._end).fault("is missing at the end of the file")
        span, text = self._left.pop()
        return Line(text, what, span)


@dataclass
class Definitions:
    """A .def file: marking-dependent functions by the transition's number, and named results."""

    functions: dict[int, tuple[str, Span]] = field(default_factory=dict)
    results: list[tuple[str, str, Span]] = field(default_factory=list)

    @classmethod
    def of(cls, source: Source) -> Definitions:
        if colour := re.search(r"\(\s*(\S+)\s+[cmf]\s[^\n]*\(@[cmf]", source.text):
            raise coloured(f"its .def file defines '{colour[1]}'", source.span(colour.start()))
        found = cls()
        heads = list(re.finditer(r"(?m)^[ \t]*\|(?!\|)(\S*)", source.text))
        for head, end in zip(heads, [*(each.start() for each in heads[1:]), len(source.text)], strict=False):
            body, span = source.text[head.end() : end].strip(), source.span(head.start())
            if re.fullmatch(r"[0-9]{1,9}", head[1]):
                if body and not body.startswith("%"):  # which is how |256 ends the functions
                    found.functions[int(head[1])] = body, span
            elif head[1] or body:
                found.results.append((head[1], body.partition(":")[2], span))
        return found
