"""The engine for simplification rules, which edit a model in place until none applies."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVarTuple

from faultloom.metamodels.graphs import reachable
from faultloom.metamodels.model import Element
from faultloom.metamodels.naming_checks import unused_name
from faultloom.transforms.engine import Kinds, Rule
from faultloom.transforms.trace import Link

Bindings = TypeVarTuple("Bindings")

STEPS_PER_PART = 8  # every rule shrinks the model or moves it one way, so a sound rule set stays far below this


@dataclass(frozen=True, kw_only=True)
class Edit:
    """A change that a rule describes and the engine makes."""

    update: Sequence[Element] = ()  # new elements, or new versions of old ones
    absorb: Mapping[str, str] = field(default_factory=dict)  # removed id: the element that takes over its part
    remove: Sequence[str] = ()


class Workspace:
    """The working copy. `anchors` are the ids that something outside the elements refers to."""

    def __init__(self, elements: Iterable[Element], anchors: Iterable[str]) -> None:
        self.by_id: dict[str, Element] = {}
        self.anchors = frozenset(anchors)
        self.links: list[Link] = []
        self._users: dict[str, dict[str, None]] = {}
        for element in elements:
            self._put(element)

    def users(self, name: str) -> list[Element]:
        return [self.by_id[user] for user in self._users.get(name, ())]

    def user_count(self, name: str) -> int:
        return len(self._users.get(name, ())) + (name in self.anchors)

    def fresh(self, wish: str) -> str:
        return unused_name(wish, self.by_id)

    def _put(self, element: Element) -> None:
        self.by_id[element.id] = element
        for name in element.references:
            self._users.setdefault(name, {})[element.id] = None

    def apply(self, rule: str, edit: Edit) -> list[str]:
        """Make the edit, and return the ids whose context it changed."""
        gone = [*edit.absorb, *edit.remove]
        changed = [element.id for element in edit.update]
        former = [
            (name, old) for name in (*gone, *changed) if name in self.by_id for old in self.by_id[name].references
        ]
        for name, old in former:
            self._users[old].pop(name, None)
        for name in gone:
            del self.by_id[name]
            self.links.append(
                Link(rule, name, "absorbed" if name in edit.absorb else "removed", edit.absorb.get(name, ""))
            )
        for element in edit.update:
            self._put(element)
            self.links.append(Link(rule, element.id, "rewritten", element.id))
        mentioned = [name for element in edit.update for name in element.references]
        dangling = [name for name in gone if self.user_count(name)] + [n for n in mentioned if n not in self.by_id]
        if dangling:
            raise RuntimeError(f"the rule {rule} leaves a dangling reference to '{dangling[0]}'")
        parents = [user for name in changed for user in self._users.get(name, ())]
        return [*changed, *parents, *(old for _, old in former), *mentioned]


@dataclass(frozen=True, kw_only=True)
class Edge:
    """A pattern that binds an element and a list of those that it refers to, each once and in its order.

    It binds all the children that fit, so that a wide gate takes one step and not one for each input.
    """

    parent: Kinds
    child: Kinds
    where: tuple[Callable[[Any, Any, Any], bool], ...] = ()  # conditions on the parent, one child and the workspace
    nested: bool = False  # the children of a child that fits are tried too
    choose: Callable[[Any, list[Any], Any], list[Any]] | None = None  # those that go together, of all that fit
    least: int = 1

    def children(self, parent: Element, work: Workspace) -> list[Element]:
        """Empty if fewer than `least` are found."""

        def fitting(name: str) -> Iterator[str]:
            for child in map(work.by_id.__getitem__, work.by_id[name].references):
                if isinstance(child, self.child) and all(holds(parent, child, work) for holds in self.where):
                    yield child.id

        names = reachable(fitting(parent.id), fitting) if self.nested else dict.fromkeys(fitting(parent.id))
        found = [work.by_id[name] for name in names]
        if found and self.choose:
            found = self.choose(parent, found, work)
        return found if len(found) >= self.least else []


def is_its_own(parent: Element, child: Element, work: Workspace) -> bool:
    return work.user_count(child.id) == 1


class Simplification(Rule, ABC, Generic[*Bindings]):
    """Keeps the model's measures. Its docstring says why it cannot apply for ever.

    Its `conditions` are on the element, or on an edge's parent. `produce` gets what was bound, and the workspace.
    """

    pattern: ClassVar[Kinds | Edge]

    def match(self, element: Element, work: Workspace) -> tuple[object, ...] | None:
        pattern = self.pattern
        if not isinstance(pattern, Edge):
            return (element, work) if self.fits(element, pattern, work) else None
        children = self.fits(element, pattern.parent, work) and pattern.children(element, work)
        return (element, children, work) if children else None

    @abstractmethod
    def produce(self, *bindings: *Bindings) -> Edit: ...


def simplify(rules: Sequence[Simplification[*tuple[Any, ...]]], work: Workspace, order: Iterable[str]) -> None:
    """Apply the first rule that fits each element, and revisit its neighbours, until nothing changes."""
    queue = deque(order)
    queued = set(queue)
    steps_left = STEPS_PER_PART * sum(1 + len(element.references) for element in work.by_id.values())
    while queue:
        name = queue.popleft()
        queued.remove(name)
        element = work.by_id.get(name)
        match = next(((rule, found) for rule in rules if element and (found := rule.match(element, work))), None)
        if match is None:
            continue
        rule, bindings = match
        steps_left -= 1
        if steps_left < 0:
            raise RuntimeError(f"simplification does not terminate: {rule.name} still applies to '{name}'")
        for touched in work.apply(rule.name, rule.produce(*bindings)):
            if touched not in queued:
                queued.add(touched)
                queue.append(touched)
