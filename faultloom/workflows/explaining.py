"""Which rules were applied, and what each element became."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from faultloom.metamodels.diagnostics import raise_errors
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings
from faultloom.solving.kinds import lowered
from faultloom.solving.planner import questions_for
from faultloom.transforms.engine import Rule


@dataclass(frozen=True, slots=True)
class Step:
    """In one pass, a rule made these parts from an element of the user's, or from what that had become."""

    stage: str
    rule: str
    summary: str
    element: str
    parts: tuple[tuple[str, str], ...]  # role, id


def explain(model: Model, measures: str | Iterable[str] = (), *, settings: Settings | None = None) -> list[Step]:
    """The rule route, pass by pass. With measures, it includes the reductions that solving them uses."""
    raise_errors(model.check())
    questions = questions_for(model, measures, ()) if measures else []
    steps = []
    origins: dict[str, str] = {}  # for each part of the stage before, the user's element
    for stage in lowered(model, questions, settings or Settings()).stages:
        made: dict[tuple[str, str], list[tuple[str, str]]] = {}
        inherited = {}
        for link in stage.links:
            origin = origins.get(link.source, link.source)
            made.setdefault((link.rule, origin), []).append((link.role, link.target))
            if link.role != "absorbed":
                inherited[link.target] = origin
        origins |= inherited
        steps += [
            Step(stage.title, rule, Rule.summaries.get(rule, ""), element, tuple(dict.fromkeys(parts)))
            for (rule, element), parts in made.items()
        ]
    return steps
