"""The measures `importance` and `importance:KIND:EVENT`."""

from __future__ import annotations

import math
from functools import cached_property

from faultloom.backends.bdd.fussell_vesely import Involvement
from faultloom.backends.bdd.importance import Sensitivity, sensitivity
from faultloom.backends.bounds import ROUNDOFF
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError, suggestion
from faultloom.metamodels.naming_checks import listed
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.gates import Gate
from faultloom.solving.measure import Question
from faultloom.solving.results import Result
from faultloom.solving.routes.bdd.static_tree import StaticTree, result

KINDS = ("birnbaum", "criticality", "fussell-vesely", "raw", "rrw")
_STEPS_PER_NODE = 10  # of --max-states, for all the Fussell-Vesely values of one time


class Importance:
    """All the measures at one time."""

    def __init__(self, static: StaticTree, time: float | None) -> None:
        self._static, self._chances = static, static.chances(time)
        self._function = static.function
        self._top, self._top_error = static.probability(self._chances)
        self._leaves = {event.id: leaf for leaf, event in enumerate(static.events)}

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        return sensitivity(self._function, self._chances.failed, self._chances.working)

    @cached_property
    def _involvement(self) -> Involvement:
        fuel = _STEPS_PER_NODE * self._static.settings.max_states
        return Involvement(self._static.cut_sets, self._chances.failed, self._chances.working, fuel)

    def _error(self, size: float) -> float:
        """The sums over a variable's nodes add to the rounding of the probabilities in them."""
        return self._static.error(size, self._chances, self._function) + size * 4 * self._function.size * ROUNDOFF

    def _measure(self, kind: str, leaf: int | None) -> tuple[float, float] | None:
        """A value and its error. None if it divides by the probability of a top event that cannot occur."""
        if kind != "birnbaum" and not self._top:
            return None
        if leaf is None:
            return float(kind in ("raw", "rrw")), 0.0
        if kind == "fussell-vesely":
            return self._share(self._involvement.of(leaf))
        found, chance = self._sensitivity, float(self._chances.failed[leaf])
        slope, size = float(found.birnbaum[leaf]) + 0.0, float(found.magnitude[leaf])
        if kind == "birnbaum":
            return slope, self._error(size)
        if kind == "criticality":
            return self._share(slope * chance, size * chance)
        if kind == "raw":
            return self._share(float(found.if_failed[leaf]))
        rest = float(found.if_working[leaf])
        if not rest:
            return math.inf, 0.0
        return self._top / rest, self._top / rest * (self._error(rest) / rest + self._top_error / self._top)

    def _share(self, part: float, size: float | None = None) -> tuple[float, float]:
        value = part / self._top
        return value, (self._error(part if size is None else size) + abs(value) * self._top_error) / self._top

    def answer(self, question: Question) -> Result:
        if not question.subject:
            return self._table(question)
        kind, _, name = question.subject.partition(":")
        if kind not in KINDS or not name:
            hint = f"write importance:KIND:EVENT, where KIND is one of {', '.join(KINDS)}"
            raise ModelError.of("unknown-measure", f"there is no measure '{question.name}'", hint)
        self._require_event(name)
        measure = self._measure(kind, self._leaves.get(name))
        if measure is None:
            message = f"{question} is undefined, since the top event has the probability 0"
            raise ModelError.of("undefined-measure", message, "ask for birnbaum, or for a later time")
        return result(question, *measure, self._static.settings)

    def _require_event(self, name: str) -> None:
        element = self._static.tree.by_id.get(name)
        if isinstance(element, Gate):
            message = f"'{name}' is a gate or a member of a common-cause group, not an independent basic event"
            raise ModelError([element.fault("unknown-event", message, f"ask for one of {listed(element.inputs)}")])
        if not isinstance(element, BasicEvent):
            hint = suggestion(name, self._leaves, "--measure importance lists them all")
            raise ModelError.of("unknown-event", f"the tree has no basic event '{name}'", hint, self._static.tree.span)

    def _table(self, question: Question) -> Result:
        columns: dict[str, list[float | None]] = {}
        notes = ["the value of 'importance' is the top event's probability"]
        for kind in KINDS:
            try:
                measures = [self._measure(kind, leaf) for leaf in self._leaves.values()]
                columns[kind] = [measure[0] if measure else None for measure in measures]
            except LimitExceeded as limit:
                if kind != "fussell-vesely":
                    raise
                columns[kind] = [None] * len(self._leaves)
                notes.append(f"the column {kind} is empty: {limit.diagnostics[0].message}; ask for one event's")
        ranked = sorted(self._leaves.items(), key=lambda item: -abs(columns["criticality"][item[1]] or 0))
        rows: list[dict[str, object]] = [
            {"event": name, "probability": float(self._chances.failed[leaf])}
            | {kind: columns[kind][leaf] for kind in KINDS}
            for name, leaf in ranked
        ]
        settings = self._static.settings
        return result(question, self._top, self._top_error, settings, details={"importance": rows}, notes=tuple(notes))
