"""Faults as records, and the exceptions that carry them."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import Literal, Self

_MOST_TO_SEARCH = 2000  # names, for a near miss; a file may have a fault on every line
_LONGEST_TO_MATCH = 200
_MOST_NOTES_OF_A_KIND = 5


@dataclass(frozen=True, slots=True, order=True)
class Span:
    """A position in a file, counted from 1."""

    file: str
    line: int = 1
    column: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Diagnostic:
    """One fault or warning: what, where and what to do about it."""

    code: str
    message: str
    hint: str = ""
    span: Span | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        where = f"{self.span}: " if self.span else ""
        hint = f"\n  hint: {printable(self.hint)}" if self.hint else ""
        return printable(f"{where}{self.severity}[{self.code}]: {self.message}") + hint


class ModelError(Exception):
    """A model or a question was refused. `diagnostics` holds every reason."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    @classmethod
    def of(cls, code: str, message: str, hint: str = "", span: Span | None = None) -> Self:
        return cls([Diagnostic(code=code, message=message, hint=hint, span=span)])

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class Unsupported(ModelError):
    """The model is sound, but this format, backend or method cannot express it."""


class LimitExceeded(ModelError):
    """A stated limit of size, states, time or precision was reached."""


def raise_errors(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Raise all the findings, in file order, if one is an error; otherwise return the warnings."""
    found = sorted(dict.fromkeys(diagnostics), key=lambda finding: finding.span or Span(""))
    if any(finding.severity == "error" for finding in found):
        raise ModelError(found)
    return tuple(found)


def as_notes(warnings: Iterable[Diagnostic]) -> Iterator[str]:
    """The warnings as a result carries them: a few of each kind, and the number of the rest."""
    by_code: dict[str, list[str]] = {}
    for warning in warnings:
        by_code.setdefault(warning.code, []).append(warning.message)
    for code, messages in by_code.items():
        yield from messages[:_MOST_NOTES_OF_A_KIND]
        if rest := len(messages[_MOST_NOTES_OF_A_KIND:]):
            yield f"the model has {rest} more warnings of the kind '{code}'"


def printable(text: str) -> str:
    """With control characters spelt out, so that a name cannot steer a terminal or pass for a line of ours."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """A hint that names the nearest known word, if there is one."""
    spellings = {name.casefold(): name for name in islice(known, _MOST_TO_SEARCH + 1)}
    if len(spellings) > _MOST_TO_SEARCH or len(word) > _LONGEST_TO_MATCH:
        return otherwise
    nearest = get_close_matches(word.casefold(), _likely(word.casefold(), list(spellings)), n=1, cutoff=0.7)
    return f"did you mean '{spellings[nearest[0]]}'?" if nearest else otherwise


def _likely(word: str, names: list[str]) -> list[str]:
    """Of many names, those that begin or end most like the word: a slip leaves one of its ends intact."""
    if len(names) <= 60:
        return names
    near = []
    for step in (1, -1):
        ordered = sorted(name[::step] for name in names)
        place = bisect_left(ordered, word[::step])
        near += [name[::step] for name in ordered[max(place - 5, 0) : place + 5]]
    return near
