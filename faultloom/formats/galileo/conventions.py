"""What each dialect's tool makes of a whole tree, beyond what the statements say one by one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from faultloom.formats.galileo.dialects import DFTCALC, Context
from faultloom.formats.galileo.syntax import Statement
from faultloom.metamodels.model import Element
from faultloom.metamodels.naming_checks import listed, unused_name
from faultloom.metamodels.tree.elements import BasicEvent, FailureDependency, HouseEvent, Node
from faultloom.metamodels.tree.facts import revocable_nodes, start_order_can_matter, ties_with_itself
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.gates import And, Gate, Or, Seq, Spare
from faultloom.metamodels.tree.maintenance import Inspection
from faultloom.metamodels.tree.maintenance_checks import most_phases
from faultloom.metamodels.tree.spare_modules import SpareModules


def apply_conventions(tree: FaultTree, context: Context) -> FaultTree:
    statements = {statement.name: statement for statement in context.listing.statements}
    if context.dialect == DFTCALC:
        tree = replace(tree, elements=tuple(_sequences_with_output(tree)))
    tree = replace(tree, elements=tuple(_without_idle_inputs(tree, context)))
    tree = replace(tree, elements=tuple(_inspections_as_dftcalc(tree, context)))
    if tree.all(Spare):
        _warn_of_dormancy(tree, statements, context)
    if context.dialect != DFTCALC:
        ties = {seq.id for seq in tree.all(Seq) if ties_with_itself(tree, seq)}
        parts = (replace(e, strict=True) if isinstance(e, Seq) and e.id in ties else e for e in tree.elements)
        return replace(tree, elements=tuple(parts), ordered_start=start_order_can_matter(tree))
    revocable = revocable_nodes(tree)
    _refuse_unmatched_repairs(tree, statements, revocable, context)
    elements = [
        replace(element, reverts=False) if isinstance(element, Spare) and element.id not in revocable else element
        for element in tree.elements
    ]
    return replace(tree, elements=tuple(elements))


def _sequences_with_output(tree: FaultTree) -> Iterator[Element]:
    """In DFTCalc, a seq gate fails once all its inputs have."""
    for element in tree.elements:
        if isinstance(element, Seq) and (element.id == tree.top or tree.users[element.id]):
            yield And(id=element.id, span=element.span, inputs=element.inputs)
            yield replace(element, id=unused_name(f"{element.id}_order", tree.by_id))
        else:
            yield element


def _without_idle_inputs(tree: FaultTree, context: Context) -> Iterator[Element]:
    """Files hang dependencies and the like under a gate. Storm leaves them out; in DFTCalc they never fail."""
    silent = {element.id for element in tree.elements if not isinstance(element, Node)}
    never = HouseEvent(id=unused_name("never", tree.by_id), state=False)
    needs_never = False
    for element in tree.elements:
        if not isinstance(element, Gate) or silent.isdisjoint(element.inputs):
            yield element
            continue
        kept = tuple(name for name in element.inputs if name not in silent)
        if not isinstance(element, Or):
            effect = "it never fails" if context.dialect == DFTCALC else "it is left out"
            message = f"gate '{element.id}' reads {listed(sorted(silent & set(element.inputs)))}, which has no output"
            context.listing.findings.append(element.warning("idle-input", f"{message}: {effect}", "remove it there"))
        if not kept or (context.dialect == DFTCALC and not isinstance(element, Or)):
            kept, needs_never = tuple(never.id if name in silent else name for name in element.inputs), True
        yield replace(element, inputs=kept)
    if needs_never:
        yield never


def _inspections_as_dftcalc(tree: FaultTree, context: Context) -> Iterator[Element]:
    """A round renews all its events once one is failed or at its threshold. Gates in its list only pass failures on."""
    for element in tree.elements:
        if not isinstance(element, Inspection):
            yield element
            continue
        gates = [name for name in element.events if isinstance(tree.by_id.get(name), Gate)]
        names = tuple(name for name in element.events if name not in gates)
        events = tree.events(names)
        wears_unseen = any(most_phases(event) > 1 and event.threshold != 1 for event in events)
        if gates and any(isinstance(node, BasicEvent) and node.id not in names for node in tree.bottom_up(*gates)):
            message = (
                f"inspection '{element.id}' lists the gate {listed(gates)}, but renews only the events that it lists"
            )
            context.listing.findings.append(element.warning("inspected-gate", message, "list the events instead"))
        yield replace(element, events=names, renews_all=wears_unseen and len(names) > 1)


def _warn_of_dormancy(tree: FaultTree, statements: Mapping[str, Statement], context: Context) -> None:
    """Both tools take dormancy from the event alone, whatever the gate is called, and their defaults differ."""
    modules = SpareModules(tree)
    for gate in tree.all(Spare):
        kind = statements[gate.id].kind
        expected = {"csp": 0.0, "hsp": 1.0}.get(kind)
        for unit in gate.inputs[1:]:
            for name in modules.members.get(modules.module(unit), ()) if modules.can_be_dormant(unit) else ():
                event = tree.by_id[name]
                if not isinstance(event, BasicEvent) or "lambda" not in statements[name].attributes:
                    continue
                if "dorm" not in statements[name].attributes:
                    message = (
                        f"the spare '{name}' has no dorm=, so it gets {context.dialect}'s default, {event.dormancy:g}"
                    )
                elif event.dormancy > 1 or expected not in (None, event.dormancy):
                    message = f"the {kind} spare '{name}' has dorm={event.dormancy:g}, and that is what counts"
                else:
                    continue
                hint = "write dorm=0 for a cold spare and dorm=1 for a hot one"
                context.listing.findings.append(event.warning("dormancy", message, hint))


def _refuse_unmatched_repairs(
    tree: FaultTree, statements: Mapping[str, Statement], revocable: set[str], context: Context
) -> None:
    """The few repair models that DFTCalc reads in a way of its own."""
    for element in tree.elements:
        statement = statements.get(element.id)
        if statement is None or isinstance(element, Node) != (statement.kind == "sand" or not statement.kind):
            continue
        if isinstance(element, BasicEvent) and element.repair_rate:
            if any(isinstance(user, Inspection) for user in tree.users[element.id]):
                hint = "in DFTCalc this repair waits for the inspection; in YAML it starts at once, if that is meant"
                context.refuse(statement, "has repair= and is inspected, which is not supported", hint)
        elif isinstance(element, Spare | FailureDependency) and not revocable.isdisjoint(element.references):
            hint = "write it with or gates, or use --dialect storm, where a dependent fails and is repaired by itself"
            what = f"is a repairable '{statement.kind}' in DFTCalc's dialect, which is not supported"
            context.refuse(statement, what, hint)
