"""XML as plain nodes with positions. No entity is expanded, and no other file or address is opened."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from faultloom.formats.source import MAX_NESTING, Source
from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, ModelError, Span

# Whatever is left open runs to the end, so that the scan stays linear on a broken file.
_MARKUP = re.compile(
    r"<(?:!--.*?(?:-->|\Z)|!\[CDATA\[.*?(?:\]\]>|\Z)|\?.*?(?:\?>|\Z)|(?P<entity>!ENTITY)|(?P<start>[^!/\s]))", re.DOTALL
)
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")


@dataclass(slots=True, eq=False)
class XmlNode:
    """An element. Its tag and its attributes' names have no namespace; comments are gone."""

    tag: str
    attributes: dict[str, str]
    children: list[XmlNode]
    text: str  # all that stands directly in it, without the space round it
    source: Source
    offset: int

    @property
    def span(self) -> Span:
        return self.source.span(self.offset)

    def get(self, attribute: str, default: str = "") -> str:
        """An attribute's value, without the space round it."""
        return self.attributes.get(attribute, default).strip()

    def all(self, tag: str) -> list[XmlNode]:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> XmlNode | None:
        return next((child for child in self.children if child.tag == tag), None)

    def walk(self) -> Iterator[XmlNode]:
        """This element and all in it, in the order of the file."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.children))

    def fault(self, code: str, message: str, hint: str) -> Diagnostic:
        return Diagnostic(code=code, message=message, hint=hint, span=self.span)

    def warning(self, code: str, message: str, hint: str = "") -> Diagnostic:
        return Diagnostic(code=code, message=message, hint=hint, span=self.span, severity="warning")


def parse_xml(source: Source) -> XmlNode:
    """The root element. Raises `ModelError` for text that is not well-formed, declares entities or nests too deep."""
    offsets = iter(_start_tags(source))
    holder = XmlNode("", {}, [], "", source, 0)
    stack = [(_parsed(source), holder, 1)]
    while stack:
        element, parent, depth = stack.pop()
        attributes = {_local(str(name)): str(value) for name, value in element.items()}
        children = list(element)
        text = "".join([element.text or "", *[child.tail or "" for child in children]]).strip()
        node = XmlNode(_local(element.tag), attributes, [], text, source, next(offsets, 0))
        if depth > MAX_NESTING:
            raise _too_deep(node.span)
        parent.children.append(node)
        stack.extend([(child, node, depth + 1) for child in reversed(children)])
    return holder.children[0]


def _local(name: str) -> str:
    return name.rpartition("}")[2] if name[0] == "{" else name


def _too_deep(span: Span) -> LimitExceeded:
    message = f"elements are nested deeper than the limit of {MAX_NESTING}"
    return LimitExceeded.of("too-deep", message, "give the inner parts names of their own", span)


def _start_tags(source: Source) -> list[int]:
    offsets = []
    for match in _MARKUP.finditer(source.text):
        if match.lastgroup == "start":
            offsets.append(match.start())
        elif match.lastgroup == "entity":
            message = "the file declares an XML entity, and entities are never expanded"
            raise ModelError.of("xml-entity", message, "write its text in place", source.span(match.start()))
    return offsets


def _parsed(source: Source) -> etree._Element:
    # The text is decoded already, so the declaration's encoding no longer holds. Blanks keep the positions.
    text = _DECLARATION.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), source.text, count=1)
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, remove_pis=True, encoding="utf-8"
    )
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        line, column = error.position
        raise _malformed(str(error.msg), Span(source.name, max(line, 1), max(column, 1))) from None
    for entry in parser.error_log:
        if "ENTITY" in entry.type_name:  # only a warning if the file names a DTD, though its text would be lost
            raise _malformed(entry.message, Span(source.name, entry.line, max(entry.column, 1)))
    return root


def _malformed(cause: str, span: Span) -> ModelError:
    if "Excessive depth" in cause:
        return _too_deep(span)
    cause = re.sub(r",? line \d+, column \d+$", "", cause.strip())
    hint = "close every tag, quote every value, and write & as &amp; and < as &lt;"
    return ModelError.of("xml-syntax", f"the file is not well-formed XML: {cause}", hint, span)
