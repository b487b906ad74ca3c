"""A net as GreatSPN's .net and .def files. The other modules here also serve PNPRO and PNML."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from faultloom.formats.greatspn import GENERAL, IN_DEF_FILE, UNITS_PER_INCH
from faultloom.formats.greatspn.writer.notes import common_losses, measures, notes
from faultloom.formats.greatspn.writer.sheet import Sheet, SheetTransition
from faultloom.formats.greatspn.writer.solvers import solver_losses
from faultloom.formats.rendering import render
from faultloom.metamodels.diagnostics import Diagnostic, Unsupported
from faultloom.metamodels.net.net import Net, Point
from faultloom.metamodels.settings import Settings


@dataclass(frozen=True)
class _Record:
    transition: SheetTransition
    value: str
    function: str  # for the .def file, if the value points there
    servers: int
    group: int


def emit(net: Net, settings: Settings) -> dict[str, str]:
    sheet = Sheet(net, net_file=True)
    markings, rates = ([each for each in sheet.constants if each.whole is whole] for whole in (True, False))
    if len(rates) >= -IN_DEF_FILE:
        message = f"a .net file holds at most {-IN_DEF_FILE - 1} rate parameters, and the net has {len(rates)}"
        raise Unsupported.of("unsupported", message, "convert to pnpro", net.span)
    marking_codes = {each.name: str(-number) for number, each in enumerate(markings, 1)}
    rate_codes = {each.name: str(-number) for number, each in enumerate(rates, 1)}
    priorities = sorted({each.priority for each in sheet.transitions} - {0})
    groups = {priority: number for number, priority in enumerate(priorities, 1)}
    in_order = sorted(sheet.transitions, key=lambda each: each.priority)  # as GreatSPN's solvers need them
    records = [_record(each, rate_codes, groups) for each in in_order]
    text = render(
        "greatspn.net.j2",
        notes=notes(sheet),
        markings=markings,
        rates=rates,
        places=[(each, marking_codes.get(each.tokens.text, each.tokens.number)) for each in sheet.places],
        numbers={each.name: number for number, each in enumerate(sheet.places, 1)},
        groups=groups,
        records=records,
        at=_inches,
    )
    return {".net": text, ".def": render("greatspn.def.j2", records=records, results=measures(sheet, places_only=True))}


def _record(transition: SheetTransition, rate_codes: dict[str, str], groups: dict[int, int]) -> _Record:
    amount, general = transition.amount, transition.kind == "GEN"
    value = amount.number if amount.text == amount.number else None if general else rate_codes.get(amount.text)
    function = "" if value else f"I[{amount.text}]" if general else amount.text
    servers = 0 if general else int(transition.servers.text)
    group = GENERAL if general else groups.get(transition.priority, 0)
    return _Record(transition, value or f"{IN_DEF_FILE:e}", function, servers, group)


def _inches(point: Point, right: float = 0, down: float = 0) -> str:
    return f"{(point[0] + right) / UNITS_PER_INCH:.4f} {(point[1] + down) / UNITS_PER_INCH:.4f}"


def losses(net: Net) -> Iterator[Diagnostic]:
    yield from common_losses(net, measures_hold="places")
    yield from solver_losses(Sheet(net, net_file=True))
