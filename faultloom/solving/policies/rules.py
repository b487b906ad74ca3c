"""Policies that fit on a page: a list of rules, of which a repair order is the plainest kind."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from faultloom.metamodels.decision.ndrft import Ndrft, StepEvent, repair_name
from faultloom.metamodels.diagnostics import ModelError, suggestion


@dataclass(frozen=True, slots=True)
class Test:
    """Something about one gate, event or repair that holds, or with `holds` false does not."""

    subject: str
    about: Literal["down", "repairing", "stage"]
    holds: bool = True
    stage: int = 0  # the least

    def __str__(self) -> str:
        yes, no = {
            "down": ("down", "up"),
            "repairing": ("under repair", "not under repair"),
            "stage": (f"up in stage {self.stage} or later", f"not up in stage {self.stage} or later"),
        }[self.about]
        return f"{self.subject} is {yes if self.holds else no}"


@dataclass(frozen=True, slots=True)
class RepairRule:
    """Start the repair if the tests hold, it is allowed, and it fits beside those that earlier rules started."""

    repair: str
    tests: tuple[Test, ...] = ()
    before: int | None = None  # the step from which the rule no longer applies

    def __str__(self) -> str:
        condition = " if " + " and ".join(map(str, self.tests)) if self.tests else ""
        return f"repair {self.repair}{condition}" + ("" if self.before is None else f", before step {self.before}")


def order_items(model: Ndrft) -> dict[str, RepairRule]:
    """What an order may list: `NAME` repairs what is down, and `NAME@K` renews an event from stage K on."""
    items = {}
    for repairer in model.repairs:
        name = repair_name(repairer)
        early = repairer.preventive if isinstance(repairer, StepEvent) else ()
        items[name] = RepairRule(name, (Test(name, "down"),) if early else ())
    for event in model.all(StepEvent):
        for stage in reversed(event.preventive):
            items.setdefault(f"{event.id}@{stage}", RepairRule(event.id, (Test(event.id, "stage", stage=stage),)))
    return items


def order_rules(model: Ndrft, order: Iterable[str]) -> list[RepairRule]:
    items, names = order_items(model), list(order)
    for name in names:
        if name not in items:
            hint = suggestion(name, items, f"an order may list {', '.join(items) or 'nothing here'}")
            raise ModelError.of("unknown-repair", f"the model has no repair '{name}'", hint, model.span)
    return [items[name] for name in names]
