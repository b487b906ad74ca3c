"""The sections of a report that say what its numbers rest on."""

from __future__ import annotations

import platform
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from faultloom.formats.bundles import file_hash
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Reading, Settings
from faultloom.metamodels.tree.common_cause import CommonCauseGroup
from faultloom.metamodels.tree.fault_tree import (
    BasicEvent,
    FailureDependency,
    FaultTree,
    PriorityGate,
    Restriction,
    Spare,
)
from faultloom.metamodels.tree.maintenance import Inspection
from faultloom.solving.results import Result
from faultloom.views.reports.content import Section, Table
from faultloom.views.tables import cell_text

_OF_KIND = {
    "fault-tree": "Events are independent, apart from the tree's own links. Times are in the unit of its rates.",
    "net": "Immediate transitions fire before time passes. A fixed delay is forgotten when its transition is disabled.",
    "ndrft": "Time counts steps. In each, repairs are started and then everything moves at once.",
    "mdpn": "Time counts steps. Each is one decision and one move of all components.",
    "encounter": "This is an open research model in the style of ACAS X. It says nothing about the certified system.",
    "automata": "The model is closed: no action waits for an environment, and immediate moves come before time passes.",
}
_OF_ELEMENT = {
    Spare: "A spare is switched in at once and without fail. While unused, it wears at its dormancy factor.",
    PriorityGate: "Inputs of a priority gate that fail together count as in order, unless the gate is strict.",
    FailureDependency: "A trigger's failure propagates first. Its dependents then fail one at a time, in any order.",
    Restriction: "A failure that a SEQ or MUTEX forbids is suspended.",
    Inspection: "An inspection takes no time and misses nothing. One that falls on the time asked counts as done.",
}


def _of_tree(tree: FaultTree, settings: Settings) -> Iterator[str]:
    yield from (text for kind, text in _OF_ELEMENT.items() if tree.all(kind))
    if any(event.repair_rate for event in tree.all(BasicEvent)):
        yield "Repair times are exponential, and a repair makes an event as good as new."
    if tree.all(CommonCauseGroup):
        yield f"Common-cause groups are {'applied' if settings.common_cause else 'LEFT OUT'}."
    if tree.failed:
        yield f"These events are taken as failed at time 0: {', '.join(tree.failed)}."


def assumptions(model: Model, results: Sequence[Result], settings: Settings) -> Section:
    section = Section("Assumptions")
    section.points += [_OF_KIND[model.kind]] if model.kind in _OF_KIND else []
    section.points += _of_tree(model, settings) if isinstance(model, FaultTree) else ()
    section.points += dict.fromkeys(note for result in results for note in result.notes)
    section.points += [f"Warning at {each.span or 'reading'}: {each.message}." for each in model.warnings]
    section.points.append("Each error covers the computation only, and not the uncertainty of the model's own numbers.")
    section.tables.append(
        Table.of({"parameter": name, "value": repr(value)} for name, value in model.parameters.items())
    )
    return section


def provenance(inputs: Sequence[Path], reading: Reading, settings: Settings) -> Section:
    section = Section("Input and versions")
    section.tables.append(Table.of({"file": path.name, "SHA-256": file_hash(path)} for path in inputs))
    chosen = {field.name: getattr(settings, field.name) for field in fields(settings)}
    chosen = {
        name: value for name, value in chosen.items() if name == "tolerance" or value != getattr(Settings(), name)
    }
    chosen |= {name: value for name, value in (("dialect", reading.dialect), ("page", reading.page)) if value}
    section.text.append("Options: " + ", ".join(f"{name} {cell_text(value)}" for name, value in chosen.items()) + ".")
    versions = [f"Python {platform.python_version()}"]
    for package in ("faultloom", "numpy", "scipy", "numba", "stormpy"):
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    section.text.append(f"Versions: {', '.join(versions)}.")
    return section
