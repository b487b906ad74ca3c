"""The engine for translation rules, which read one model and build another.

A rule is data: a pattern (a class of element), conditions and a production. Exactly one rule must fit each element.
What works on a whole model, by rules or without them, is a pass.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from faultloom.metamodels.diagnostics import Diagnostic, Unsupported
from faultloom.metamodels.model import Element
from faultloom.transforms.trace import Link

E = TypeVar("E", bound=Element)
S = TypeVar("S", bound="Scope")
Kinds = type[Element] | tuple[type[Element], ...]
Condition = Callable[[Any, Any], bool]  # of the element and the scope; its name says what it demands


def described(rule_or_pass: Callable[..., object]) -> str:
    """Its name, under which `explain` then finds the first line of its docstring."""
    Rule.summaries[rule_or_pass.__name__] = inspect.cleandoc(rule_or_pass.__doc__ or "").partition("\n")[0]
    return rule_or_pass.__name__


class Rule:
    """What every rule declares. Its docstring's first line is what `explain` prints."""

    conditions: ClassVar[tuple[Condition, ...]] = ()
    summaries: ClassVar[dict[str, str]] = {}  # of all rules and passes, by name

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        described(cls)

    @property
    def name(self) -> str:
        return type(self).__name__

    def fits(self, element: Element, kinds: Kinds, context: object) -> bool:
        return isinstance(element, kinds) and all(holds(element, context) for holds in self.conditions)


def unless(condition: Condition) -> Condition:
    """Forbidden context: the opposite of a condition."""

    def negated(element: Element, context: object) -> bool:
        return not condition(element, context)

    negated.__name__ = f"not_{condition.__name__}"
    return negated


class Scope:
    """The model being built. It records a trace link for each part, and rules find parts through those links."""

    def __init__(self) -> None:
        self.links: list[Link] = []
        self.rule = ""
        self._images: dict[tuple[str, str], str] = {}
        self._taken: set[str] = set()

    def fresh(self, wish: str) -> str:
        """An id that no other part has."""
        name, attempt = wish, 1
        while name in self._taken:
            attempt += 1
            name = f"{wish}_{attempt}"
        self._taken.add(name)
        return name

    def link(self, source: str, role: str, target: str) -> None:
        self._images[source, role] = target
        self.links.append(Link(self.rule, source, role, target))

    def image(self, source: str, role: str) -> str | None:
        """The id of the part that plays this role for a source element, if a rule made one."""
        return self._images.get((source, role))


class TranslationRule(Rule, Generic[E, S]):
    """All rules declare, then all constrain, and then all produce, so the order of elements does not matter."""

    pattern: ClassVar[Kinds]

    def declare(self, element: E, scope: S) -> None:
        """Make the parts that other rules refer to."""

    def constrain(self, element: E, scope: S) -> None:
        """Add guards and factors to what other rules will produce."""

    def produce(self, element: E, scope: S) -> None:
        """Make the rest."""


def _uncovered(element: Element) -> Diagnostic:
    return element.fault("no-rule", f"the {element.noun} '{element.id}' cannot be translated", "remove or replace it")


def apply_rules(
    rules: Sequence[TranslationRule[Any, S]],
    elements: Iterable[Element],
    scope: S,
    refusal: Callable[[Element], Diagnostic] = _uncovered,
) -> None:
    """Translate every element. One that no rule covers gets the `refusal`; one that two rules claim is our fault."""
    matches: list[tuple[TranslationRule[Any, S], Element]] = []
    uncovered = []
    for element in elements:
        fitting = [rule for rule in rules if rule.fits(element, rule.pattern, scope)]
        if len(fitting) > 1:
            raise RuntimeError(f"the rules {' and '.join(rule.name for rule in fitting)} all claim '{element.id}'")
        if fitting:
            matches.append((fitting[0], element))
        else:
            uncovered.append(refusal(element))
    if uncovered:
        raise Unsupported(uncovered)
    for step in ("declare", "constrain", "produce"):
        for rule, element in matches:
            scope.rule = rule.name
            getattr(rule, step)(element, scope)
