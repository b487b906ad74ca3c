"""Open-PSA's common-cause groups."""

from __future__ import annotations

from dataclasses import replace

from faultloom.formats.openpsa.definitions import (
    Definition,
    Definitions,
    Fault,
    body,
    only,
    required,
    unknown_element,
    whole_number,
)
from faultloom.formats.openpsa.expressions import Expressions, event_of, value_of
from faultloom.metamodels.tree.common_cause import MODELS, CommonCauseGroup
from faultloom.metamodels.tree.elements import BasicEvent

_PARTS = ("members", "distribution", "factors", "factor")


def read_group(
    group: Definition, definitions: Definitions, expressions: Expressions
) -> tuple[CommonCauseGroup, list[BasicEvent]]:
    """A group, and its members with the law that it gives them."""
    node = group.node
    for part in body(node):
        if part.tag not in _PARTS:
            raise unknown_element(part, "a part of a common-cause group", _PARTS)
    if len(node.all("members")) != 1 or len(node.all("distribution")) != 1:
        message = f"common-cause group '{group.id}' needs one <members> and one <distribution>"
        raise Fault(node.fault("bad-structure", message, "give members, distribution and factors"))
    for member in node.all("members")[0].children:
        if body(member):
            message = f"the member '{member.get('name')}' of '{group.id}' has a law of its own"
            raise Fault(member.fault("bad-structure", message, "remove it: the group's <distribution> gives the law"))
    members = [definitions.resolve(member, group.scope, "basic-event") for member in node.all("members")[0].children]
    distribution = only(node.all("distribution")[0], "expression")
    event = event_of(group.id, expressions.term(distribution, group.scope), distribution)
    spelling = required(node, "model")
    model = next((known for known in MODELS if known.lower() == spelling.lower()), spelling)
    read = CommonCauseGroup(
        id=definitions.free_id(group.id),
        label=group.label,
        span=node.span,
        members=tuple(member.id for member in members),
        model=model,
        factors=_factors(group, {"beta-factor": len(members), "MGL": 2}.get(model, 1), expressions),
    )
    return read, [replace(event, id=member.id, label=member.label, span=member.node.span) for member in members]


def _factors(group: Definition, lowest: int, expressions: Expressions) -> tuple[float, ...]:
    nodes = group.node.all("factor") + [node for listing in group.node.all("factors") for node in listing.children]
    levels, values, level = [], [], lowest - 1
    for node in nodes:
        if node.tag != "factor":
            raise unknown_element(node, "a factor", ["factor"])
        level = whole_number(node, "level") if node.get("level") else level + 1
        levels.append(level)
        values.append(value_of(expressions.term(only(node, "expression"), group.scope), node))
    if sorted(levels) != list(range(lowest, lowest + len(levels))):
        message = f"common-cause group '{group.id}' has factors for the levels {', '.join(map(str, levels))}"
        raise Fault(group.node.fault("bad-group", message, f"start at level {lowest}, and leave none out"))
    return tuple(value for _, value in sorted(zip(levels, values, strict=True)))
