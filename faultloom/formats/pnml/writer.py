"""A net as PNML: a place/transition net with PIPE's and Storm's labels for timing."""

from __future__ import annotations

from collections.abc import Iterator

from faultloom.formats.greatspn.writer.notes import common_losses, notes, warning
from faultloom.formats.greatspn.writer.sheet import Sheet
from faultloom.formats.names import one_line
from faultloom.formats.rendering import render
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.net.net import Net
from faultloom.metamodels.settings import Settings

PIXELS_PER_UNIT = 15


def emit(net: Net, settings: Settings) -> dict[str, str]:
    sheet = Sheet(net, for_solvers=False)
    return {".pnml": render("pnml.xml.j2", sheet=sheet, notes=notes(sheet), shown=one_line, scale=PIXELS_PER_UNIT)}


def losses(net: Net) -> Iterator[Diagnostic]:
    yield from (each for each in common_losses(net, measures_hold="nothing") if each.code != "varying-delay")
    found: dict[str, list[str]] = {}
    transitions = Sheet(net, for_solvers=False).transitions
    for each in transitions:
        counts = [count for side in each.arcs.values() for count in side.values()]
        features = {
            "guards": each.guard.text,
            "fixed delays": each.kind == "GEN",
            "marking-dependent values": any(quantity.number is None for quantity in (each.amount, *counts)),
        }
        for feature in filter(features.get, features):
            found.setdefault(feature, []).append(each.source.id)
    for feature, names in found.items():
        message = f"PNML has no {feature}, so only Faultloom reads those of"
        yield from warning(
            "tool-specific", message, names, "other tools will not get the same values; convert to pnpro"
        )
    unlimited = [each.source.id for each in transitions if each.servers.text == "0"]
    yield from warning("infinite-servers", "Storm reads PNML with one server for", unlimited, "give Storm JANI")
    message = "GreatSPN's editor reads no timing from PNML, and gives the rate 1 and infinite servers to"
    yield from warning("timing-not-read", message, [each.source.id for each in transitions], "give it pnpro")
