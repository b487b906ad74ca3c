"""A repair policy as a table in the tree's own names, and its stored form."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from faultloom.formats.source import Source
from faultloom.metamodels.decision.ndrft import Ndrft
from faultloom.metamodels.diagnostics import ModelError, Span, raise_errors, suggestion
from faultloom.metamodels.model import Model
from faultloom.runtime.files import write_files
from faultloom.runtime.stored import POLICY
from faultloom.solving.catalogue import MEASURES
from faultloom.solving.results import jsonable

Plan = tuple[tuple[int, tuple[str, ...]], ...]  # from each step until the next one listed, the repairs to start


class Situation(NamedTuple):
    """All that a decision may depend on. Each part is sorted, and stages of 0 are left out."""

    down: tuple[str, ...] = ()
    repairing: tuple[str, ...] = ()
    stages: tuple[tuple[str, int], ...] = ()

    def __str__(self) -> str:
        stages = [f"{name} in stage {stage}" for name, stage in self.stages]
        parts = [*(f"{name} down" for name in self.down), *(f"{name} under repair" for name in self.repairing), *stages]
        return ", ".join(parts) or "everything new"


@dataclass(frozen=True, kw_only=True)
class Policy:
    """Which repairs to start in each situation. A repair goes by the name of its event, or of its gate if global."""

    model: str
    fingerprint: str
    measure: str
    time: int | None  # the horizon in steps; None is the long run
    value: float
    parts: Mapping[str, str]  # each event, and the name under which the table knows it
    repairs: tuple[str, ...]
    table: Mapping[Situation, Plan]

    def starts(
        self,
        down: str | Iterable[str] = (),
        *,
        repairing: str | Iterable[str] = (),
        stages: Mapping[str, int] | None = None,
        step: int = 0,
    ) -> tuple[str, ...]:
        """The repairs to start now. An event under its own repair counts as down. Raises `ModelError`."""
        if step < 0 or (self.time is not None and step >= max(self.time, 1)):
            message = f"the policy makes no decision in step {step}"
            raise ModelError.of("bad-time", message, "steps count from 0, and end before the policy's horizon")
        running = set(_known(repairing, self.repairs, "repair"))
        failed = {self.parts[name] for name in _known(down, self.parts, "event")} | (running & set(self.parts))
        aged = [(name, (stages or {})[name]) for name in _known(stages or (), self.parts, "event")]
        worn = sorted((name, stage) for name, stage in aged if stage and name not in failed)
        plan = self.plan(Situation(tuple(sorted(failed)), tuple(sorted(running)), tuple(worn)))
        return next(repairs for begin, repairs in reversed(plan) if begin <= step)

    def plan(self, situation: Situation) -> Plan:
        if situation not in self.table:
            hint = "check the stages, and that the running repairs could have started and fit in the resources"
            if any(each.first_failure and each.name == self.measure for each in MEASURES):
                hint += f"; a policy for {self.measure} also ends once the top event has occurred"
            raise ModelError.of("unknown-situation", f"the policy never meets this situation: {situation}", hint)
        return self.table[situation]

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as JSON, which `load_policy` reads."""
        write_files({Path(path): self.as_text()})

    def as_text(self) -> str:
        rows = (
            {"down": down, "repairing": repairing, "stages": dict(stages), "start": dict(plan)}
            for (down, repairing, stages), plan in self.table.items()
        )
        return POLICY.as_json({name: jsonable(getattr(self, name)) for name in _HEADER}, "table", rows)


_HEADER = ("model", "fingerprint", "measure", "time", "value", "parts", "repairs")


def _known(names: str | Iterable[str], known: Iterable[str], what: str) -> list[str]:
    listed, known = [names] if isinstance(names, str) else list(names), list(known)
    for name in listed:
        if name not in known:
            hint = suggestion(name, known, f"its {what}s are {', '.join(known) or 'none'}")
            raise ModelError.of(f"unknown-{what}", f"the model has no {what} '{name}'", hint)
    return listed


def with_decisions(model: Model) -> Ndrft:
    """The model, checked; refused unless it is a tree with repair decisions."""
    tree = model.as_kind(
        Ndrft, "repair policies are for the kind 'ndrft'", "for other models' choices, use 'scheduler'"
    )
    raise_errors(tree.check())
    return tree


def fingerprint(model: Ndrft) -> str:
    """Changes with every name and number of the model, but not with its labels, layout or order of definitions."""
    from faultloom.formats.yaml.writer.ndrft import content

    bare = replace(model, elements=tuple(replace(element, label="") for element in model.elements))
    return hashlib.sha256(json.dumps(content(bare), sort_keys=True).encode()).hexdigest()


def refuse_other_model(policy: Policy, model: Ndrft, span: Span | None = None) -> None:
    if policy.fingerprint != fingerprint(model):
        message = f"the policy was made for a different model, or for other values: '{policy.model}' as it then was"
        raise ModelError.of("other-model", message, "use that model with the same --set, or compute a new policy", span)


def load_policy(path: str | PathLike[str], model: Model) -> Policy:
    """Read a saved policy; refused unless it was made for this very model. Raises `ModelError`."""
    source = Source.open(Path(path))
    hint = "save the policy again with 'faultloom policy --save'"
    try:
        policy = _from_data(POLICY.parsed(source.text, source.span(), "bad-policy", hint))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise ModelError.of("bad-policy", f"this is not a saved policy: {cause}", hint, source.span()) from None
    refuse_other_model(policy, with_decisions(model), source.span())
    return policy


def _from_data(data: Mapping[str, Any]) -> Policy:
    table: dict[Situation, Plan] = {}
    repairs = _names(data["repairs"])
    for row in data["table"]:
        stages = tuple(sorted((name, _count(stage)) for name, stage in row["stages"].items() if stage))
        situation = Situation(_names(row["down"]), _names(row["repairing"]), stages)
        plan = tuple(sorted((int(step), _names(names)) for step, names in row["start"].items()))
        if situation in table or not plan or plan[0][0] != 0:
            raise ValueError(f"it needs exactly one decision from step 0 for: {situation}")
        if unknown := {name for _, names in plan for name in names}.difference(repairs):
            raise ValueError(f"it starts '{min(unknown)}', which is not one of its repairs")
        table[situation] = plan
    return Policy(
        model=str(data["model"]),
        fingerprint=str(data["fingerprint"]),
        measure=str(data["measure"]),
        time=None if data["time"] is None else _count(data["time"]),
        value=float(data["value"]),
        parts={name: str(part) for name, part in data["parts"].items()},
        repairs=repairs,
        table=table,
    )


def _names(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise ValueError("a list of names holds something else")
    return tuple(sorted(value))


def _count(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, int | float) or value < 0 or value != int(value):
        raise ValueError("a time or a stage is not a whole number")
    return int(value)
