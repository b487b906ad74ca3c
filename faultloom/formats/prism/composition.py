"""Which modules synchronise on which actions: by default, or as a `system` block says."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

from faultloom.formats.prism.syntax import Parser, Token
from faultloom.formats.trampoline import Task, run
from faultloom.metamodels.core.automata import Sync
from faultloom.metamodels.diagnostics import ModelError, suggestion


def default_syncs(alphabets: Mapping[str, Sequence[str]]) -> list[Sync]:
    """All the modules that have an action take it together."""
    return reduce(_parallel, (_alone(module, actions) for module, actions in alphabets.items()), [])


def _alone(module: str, actions: Sequence[str]) -> list[Sync]:
    return [Sync(((module, action),), action) for action in actions]


def _parallel(left: list[Sync], right: list[Sync], shared: set[str | None] | None = None) -> list[Sync]:
    if shared is None:
        shared = {sync.result for sync in left} & {sync.result for sync in right} - {None}
    joint = [
        Sync(one.parts + other.parts, one.result)
        for one in left
        if one.result in shared
        for other in right
        if other.result == one.result
    ]
    return joint + [sync for sync in left + right if sync.result not in shared]


class SystemBlock:
    """The parallel operators `||`, `|||` and `|[a,b]|`; hiding `/{a}` and renaming `{a<-b}` bind tighter."""

    def __init__(self, parser: Parser, alphabets: Mapping[str, Sequence[str]]) -> None:
        self.parser = parser
        self.alphabets = alphabets
        self.unused = dict.fromkeys(alphabets)
        self.actions = [action for actions in alphabets.values() for action in actions]
        self.named: list[Token] = []

    def syncs(self) -> list[Sync]:
        syncs = run(self._joined())
        end = self.parser.expect("endsystem")
        for module in self.unused:
            raise ModelError.of("unused-module", f"the system block lacks '{module}'", "add it", self.parser.span(end))
        for action in (each for each in self.named if each.text not in self.actions):
            message = f"no module has the action '{action.text}'"
            hint = suggestion(action.text, self.actions, "remove it")
            raise ModelError.of("undefined-name", message, hint, self.parser.span(action))
        return syncs

    def _action(self) -> str:
        self.named.append(self.parser.take("name", "an action"))
        return self.named[-1].text

    def _operator(self) -> str:
        bars = next(count for count in range(4) if count == 3 or not self.parser.at("|", ahead=count))
        return "|" * bars

    def _joined(self) -> Task[list[Sync]]:
        syncs: list[Sync] = yield self._atom()
        first = self._operator()
        while operator := self._operator():
            if operator != first:
                raise self.parser.expected("brackets where different parallel operators meet")
            self.parser.position += len(operator)
            shared: set[str | None] | None = None if operator == "||" else set()
            if operator == "|":
                shared = set(self._names("[", "]"))
                self.parser.expect("|")
            syncs = _parallel(syncs, (yield self._atom()), shared)
        return syncs

    def _atom(self) -> Task[list[Sync]]:
        parser = self.parser
        if parser.accept("("):
            syncs: list[Sync] = yield self._joined()
            parser.expect(")")
        else:
            name = parser.take("name", "a module")
            if name.text not in self.unused:
                message = f"'{name.text}' is not a module, or is used twice"
                raise ModelError.of(
                    "undefined-name", message, suggestion(name.text, self.unused, ""), parser.span(name)
                )
            del self.unused[name.text]
            syncs = _alone(name.text, self.alphabets[name.text])
        while parser.at("/", "{"):
            results = dict.fromkeys(self._names("{", "}")) if parser.accept("/") else self._renaming()
            syncs = [Sync(sync.parts, results.get(sync.result or "", sync.result)) for sync in syncs]
        return syncs

    def _names(self, opening: str, closing: str) -> list[str]:
        self.parser.expect(opening)
        names = [self._action()]
        while self.parser.expect(",", closing).text == ",":
            names.append(self._action())
        return names

    def _renaming(self) -> dict[str, str | None]:
        parser = self.parser
        results: dict[str, str | None] = {}
        while parser.expect(*((",", "}") if results else ("{",))).text != "}":
            if (old := self._action()) in results:
                raise ModelError.of("duplicate", f"'{old}' is renamed twice", "remove one", parser.span(self.named[-1]))
            parser.expect("<")
            parser.expect("-")
            self.actions.append(parser.take("name", "its new name").text)
            results[old] = self.actions[-1]
        return results
