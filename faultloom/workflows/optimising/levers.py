"""What a maintenance plan can change in a fault tree, and which values to try if the user names none."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, ModelError, suggestion
from faultloom.metamodels.model import Element, Scalar
from faultloom.metamodels.naming_checks import listed
from faultloom.metamodels.study import Range, Values
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.laws import Erlang
from faultloom.metamodels.tree.maintenance import FcfsUnit, Inspection, SrtBox
from faultloom.metamodels.tree.maintenance_checks import most_phases

Setting = Literal["period", "threshold", "crews"]

_SUBJECTS = {"period": "inspection", "threshold": "inspected event", "crews": "fcfs repair unit or srt repair box"}
_COMFORTABLE = 250  # plans; beyond it, only the neighbours of the present values are tried
_MOST_UNASKED = 2500


@dataclass(frozen=True, slots=True)
class Lever:
    """One setting, which all the subjects get together, and its candidates."""

    setting: Setting
    subjects: tuple[str, ...]
    values: Values

    @property
    def name(self) -> str:
        return f"{self.setting}:{','.join(self.subjects)}"


def subjects_of(tree: FaultTree, setting: Setting) -> list[str]:
    if setting == "period":
        return [inspection.id for inspection in tree.all(Inspection)]
    if setting == "crews":
        return [unit.id for unit in tree.elements if isinstance(unit, FcfsUnit | SrtBox)]
    inspected = {name for inspection in tree.all(Inspection) for name in inspection.events}
    return [event.id for event in tree.all(BasicEvent) if event.id in inspected]


def check_levers(tree: FaultTree, levers: Sequence[Lever]) -> Iterator[Diagnostic]:
    def fault(message: str, hint: str) -> Diagnostic:
        return Diagnostic(code="bad-plan", message=message, hint=hint, span=tree.span)

    seen = set()
    for lever in levers:
        known = subjects_of(tree, lever.setting)
        for name in lever.subjects:
            if name not in known:
                hint = suggestion(name, known, f"it has {listed(known) or 'none'}")
                yield fault(f"the tree has no {_SUBJECTS[lever.setting]} '{name}'", hint)
            if (lever.setting, name) in seen:
                yield fault(f"the {lever.setting} of '{name}' is given twice", "list all its candidates in one place")
            seen.add((lever.setting, name))
        if cause := lever.values.fault() if isinstance(lever.values, Range) else not lever.values and "it has no value":
            yield fault(f"cannot vary {lever.name}: {cause}", "correct its candidates")
        elif lever.setting != "period" and any(value % 1 for value in lever.values):
            yield fault(f"the candidates for {lever.name} are not all whole numbers", "list them, or write 1:3")


def pulled(element: Element, value: Scalar) -> Element:
    """The element with its lever at this value. An Erlang inspection keeps its phases, and gets this mean interval."""
    match element:
        case Inspection(interval=Erlang(phases=phases)) if value > 0:
            return replace(element, interval=Erlang(phases / value, phases))
        case Inspection():
            return replace(element, interval=float(value))
        case BasicEvent():
            return replace(element, threshold=int(value))
        case FcfsUnit():
            return replace(element, crews=int(value))
        case SrtBox():
            return replace(element, facilities=int(value))
    raise AssertionError(element)


def crews_of(unit: FcfsUnit | SrtBox) -> int:
    """Unlimited facilities are one for each event."""
    return unit.crews if isinstance(unit, FcfsUnit) else unit.facilities or len(unit.events)


def usual_levers(tree: FaultTree) -> list[Lever]:
    """Candidates around the tree's own plan, which is one of them."""
    for reach in (2, 1):
        levers = [lever for lever in _around(tree, reach) if len(lever.values) > 1]
        count = math.prod(len(lever.values) for lever in levers)
        if count <= _COMFORTABLE:
            break
    hint = "name what to try with --period, --threshold, --crews or --vary"
    if not levers:
        raise ModelError.of("bad-plan", "the tree has no inspection, threshold or crew to vary", hint, tree.span)
    if count > _MOST_UNASKED:
        message = f"the usual candidates make {count:,} plans, and the limit is {_MOST_UNASKED:,}"
        raise LimitExceeded.of("too-many-points", message, hint, tree.span)
    return levers


def _around(tree: FaultTree, reach: int) -> Iterator[Lever]:
    def near(present: int, most: int) -> tuple[int, ...]:
        return tuple(sorted({present, *range(max(present - reach, 1), min(present + reach, most) + 1)}))

    inspections = tree.all(Inspection)
    for inspection in inspections:
        interval = inspection.interval
        period = interval.phases / (interval.rate or math.nan) if isinstance(interval, Erlang) else interval
        if period > 0:
            yield Lever("period", (inspection.id,), tuple(period * 2.0**step for step in range(-reach, reach + 1)))
    alike: dict[tuple[BasicEvent, tuple[str, ...]], list[str]] = {}
    for event in tree.all(BasicEvent):
        seen_by = tuple(user.id for user in tree.users[event.id] if isinstance(user, Inspection))
        if seen_by and event.threshold is not None:
            alike.setdefault((replace(event, id=""), seen_by), []).append(event.id)
    for (event, _), names in alike.items():
        yield Lever("threshold", tuple(names), near(event.threshold or 0, most_phases(event) - 1))
    for unit in tree.elements:
        if isinstance(unit, FcfsUnit | SrtBox):
            yield Lever("crews", (unit.id,), near(crews_of(unit), len(unit.events)))
