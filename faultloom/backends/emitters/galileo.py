"""A fault tree as Galileo: in Storm's dialect where that can hold it, and otherwise in DFTCalc's."""

from __future__ import annotations

import re
from collections.abc import Iterator

from faultloom.backends.emitters import render
from faultloom.backends.emitters.names import one_line
from faultloom.metamodels.diagnostics import Diagnostic, Unsupported
from faultloom.metamodels.fault_tree import (
    And,
    BasicEvent,
    FailureDependency,
    FaultTree,
    HouseEvent,
    Mutex,
    Or,
    PriorityGate,
    RateDependency,
    Seq,
    Spare,
    Vote,
)
from faultloom.metamodels.laws import Erlang, FixedProbability, LogNormal, Weibull
from faultloom.metamodels.maintenance import FcfsUnit, Inspection, Service
from faultloom.metamodels.maintenance_checks import most_phases
from faultloom.metamodels.model import Element
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree_facts import revocable_nodes, start_order_can_matter


class _NoForm(Exception):
    """Galileo cannot say this; the argument names it."""


def emit(tree: FaultTree, settings: Settings) -> dict[str, str]:
    revocable = revocable_nodes(tree)
    reverting = {gate.reverts for gate in tree.all(Spare) if gate.id in revocable}
    ties = start_order_can_matter(tree) and not tree.ordered_start
    needs_storm = (
        False in reverting or tree.ordered_start or any(_only_storm(part, revocable) for part in tree.elements)
    )
    needs_dftcalc = True in reverting or ties
    dialect = "dftcalc" if needs_dftcalc or (tree.all(Service) and not needs_storm) else "storm"
    faults = list(_tree_faults(tree, clash=needs_storm and needs_dftcalc))
    names = _quoted_names(tree)
    lines = []
    for element in tree.elements:
        try:
            words = [_type(element, tree), *(names[name] for name in element.references)]
            lines.append({"name": names[element.id], "words": words, "comment": one_line(element.label)})
        except _NoForm as what:
            faults.append(
                element.fault("unsupported", f"Galileo cannot hold {what} of '{element.id}'", "convert to yaml")
            )
    if faults:
        raise Unsupported(faults)
    return {".dft": render("tree.dft.j2", dialect=dialect, top=names[tree.top], lines=lines)}


def _only_storm(element: Element, revocable: set[str]) -> bool:
    if isinstance(element, BasicEvent):
        return isinstance(element.law, Weibull)
    return isinstance(element, FailureDependency) and not revocable.isdisjoint(element.references)


def _tree_faults(tree: FaultTree, *, clash: bool) -> Iterator[Diagnostic]:
    missing = {
        "the cost of downtime": tree.downtime_cost,
        "evidence": tree.failed,
        "this tree in one dialect: its spares, dependencies or failures at time 0 need both": clash,
    }
    for what, present in missing.items():
        if present:
            yield Diagnostic(
                code="unsupported", message=f"Galileo cannot hold {what}", hint="convert to yaml", span=tree.span
            )


def _quoted_names(tree: FaultTree) -> dict[str, str]:
    """Galileo has no escapes, so a name loses its quotation marks and line breaks."""
    taken, names = set(tree.by_id), {}
    for name in tree.by_id:
        written = re.sub(r'["\ufeff]', "_", name if name.isprintable() else one_line(name))
        while written != name and written in taken:
            written += "_"
        taken.add(written)
        names[name] = f'"{written}"'
    return names


def _type(element: Element, tree: FaultTree) -> str:
    match element:
        case And() | Or() | Seq() | Mutex():
            return type(element).__name__.lower()
        case Vote():
            return f"{element.k}of{len(element.inputs)}"
        case PriorityGate():
            return type(element).__name__.lower() + ("-excl" if element.strict else "")
        case Spare():
            return "wsp"
        case FailureDependency():
            return "fdep" if element.probability == 1 else f"pdep={element.probability!r}"
        case RateDependency():
            return f"rdep={element.factor!r}"
        case HouseEvent():
            return f"prob={int(element.state)}"
        case BasicEvent():
            return " ".join(f"{key}={value!r}" for key, value in _attributes(element, tree).items())
        case FcfsUnit(crews=1):
            return "ru_f"
        case Inspection():
            return _inspection(element, tree)
    raise _NoForm(f"the {type(element).__name__} element")


def _inspection(inspection: Inspection, tree: FaultTree) -> str:
    events = [event for event in map(tree.by_id.get, inspection.events) if isinstance(event, BasicEvent)]
    selective = len(events) > 1 and any(most_phases(event) > 1 and event.threshold != 1 for event in events)
    if inspection.cost or not inspection.repairs or (selective and not inspection.renews_all):
        raise _NoForm("the cost, or the choice of which events to renew,")
    interval = inspection.interval
    return f"{interval.phases}insp{interval.rate!r}" if isinstance(interval, Erlang) else f"insp{interval!r}"


def _attributes(event: BasicEvent, tree: FaultTree) -> dict[str, float]:
    law = event.law
    if event.repair_cost or event.maintenance_cost:
        raise _NoForm("the costs")
    if event.threshold == 0 or (event.repair_rate and any(isinstance(u, Inspection) for u in tree.users[event.id])):
        raise _NoForm("the threshold of 0, or the repair that does not wait for an inspection,")
    if (event.presence < 1 or event.restoration) and not (isinstance(law, Erlang) and law.phases == 1):
        raise _NoForm("the presence or restoration")
    match law:
        case Erlang():
            given = {"lambda": law.rate} | ({"phases": law.phases} if law.phases > 1 else {})
        case FixedProbability():
            given = {"prob": law.probability}
        case Weibull(shift=0):
            given = {"shape": law.shape, "rate": law.scale}
        case LogNormal():
            given = {"mean": law.mu, "stddev": law.sigma}
        case _:
            raise _NoForm(f"the {type(law).__name__} law")
    optional = {"repair": event.repair_rate, "interval": event.threshold, "res": event.restoration}
    given |= {"prob": event.presence} if event.presence < 1 else {}
    return given | {"dorm": event.dormancy} | {key: value for key, value in optional.items() if value}
