"""A net as a project of GreatSPN's editor."""

from __future__ import annotations

from collections.abc import Iterator

from faultloom.formats.greatspn.writer.notes import common_losses, measures, notes
from faultloom.formats.greatspn.writer.sheet import Sheet
from faultloom.formats.greatspn.writer.solvers import solver_losses
from faultloom.formats.names import one_line
from faultloom.formats.rendering import render
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.net.net import Net
from faultloom.metamodels.settings import Settings


def emit(net: Net, settings: Settings) -> dict[str, str]:
    sheet = Sheet(net)
    formulas = measures(sheet, places_only=False)
    name = one_line(net.name) or "net"
    return {".PNPRO": render("pnpro.xml.j2", name=name, sheet=sheet, notes=notes(sheet), measures=formulas)}


def losses(net: Net) -> Iterator[Diagnostic]:
    yield from common_losses(net, measures_hold="sums")
    yield from solver_losses(Sheet(net))
