"""What the two XML formats for nets share."""

from __future__ import annotations

import math

from faultloom.formats.source import Source
from faultloom.formats.xml_source import XmlNode, parse_xml
from faultloom.metamodels.diagnostics import ModelError
from faultloom.metamodels.net.net import Point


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


def point(node: XmlNode | None, scale: float = 1.0, shift: Point = (0, 0)) -> Point | None:
    """A position does not change a net's meaning, so a bad one is no fault."""
    try:
        x, y = (float(node.get("x")), float(node.get("y"))) if node else (math.nan, math.nan)
    except ValueError:
        return None
    return (x * scale + shift[0], y * scale + shift[1]) if abs(x) < 1e9 and abs(y) < 1e9 else None
