"""What the two XML formats for nets share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from faultloom.formats.source import Source
from faultloom.formats.xml_source import XmlNode, parse_xml
from faultloom.metamodels.diagnostics import ModelError, suggestion
from faultloom.metamodels.net.net import Point
from faultloom.metamodels.settings import Reading


def lower_case_root(source: Source, tag: str) -> XmlNode:
    """The root, with every tag and attribute's name in lower case."""
    root = parse_xml(source)
    for node in root.walk():
        node.tag = node.tag.lower()
        node.attributes = {name.lower(): value for name, value in node.attributes.items()}
    if root.tag != tag:
        message = f"the root element is <{root.tag}>, so this is not a net"
        raise ModelError([root.fault("not-a-net", message, f"this format starts with <{tag}>")])
    return root


def by_name(nets: Iterable[tuple[str, XmlNode]]) -> dict[str, XmlNode]:
    """A file's nets, with a number on each repeated name so that it can be asked for."""
    pages: dict[str, XmlNode] = {}
    for name, net in nets:
        unique, number = name, 1
        while unique in pages:
            number += 1
            unique = f"{name}-{number}"
        pages[unique] = net
    return pages


def chosen_page(source: Source, reading: Reading, pages: Mapping[str, XmlNode]) -> tuple[str, XmlNode]:
    listing = ", ".join(pages)
    if not pages:
        raise ModelError.of("no-net", "the file holds no net", "add a GSPN page", source.span())
    if reading.page is None and len(pages) > 1:
        message = f"the file has {len(pages)} nets: {listing}"
        raise ModelError.of("several-pages", message, "choose one with --page NAME", source.span())
    name = next(iter(pages)) if reading.page is None else reading.page
    if name not in pages:
        hint = suggestion(name, pages, f"its nets are {listing}")
        raise ModelError.of("unknown-page", f"the file has no net '{name}'", hint, source.span())
    return name, pages[name]


def point(node: XmlNode | None, scale: float = 1.0, shift: Point = (0, 0)) -> Point | None:
    """A position does not change a net's meaning, so a bad one is no fault."""
    try:
        x, y = (float(node.get("x")), float(node.get("y"))) if node else (math.nan, math.nan)
    except ValueError:
        return None
    return (x * scale + shift[0], y * scale + shift[1]) if abs(x) < 1e9 and abs(y) < 1e9 else None
