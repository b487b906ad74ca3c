"""YAML text as plain mappings, lists and strings, with positions and within limits.

Every scalar stays a string, so that `NO`, `1.10` and `007` can be names. The schema decides what is a number.
"""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from faultloom.formats.source import MAX_NESTING, Source
from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, ModelError, Span

MAX_ALIASED_VALUES = 1_000_000
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass
class Item:
    """A value, where it was written, and the same for its parts."""

    value: Any
    span: Span
    parts: dict[str | int, Item] = field(default_factory=dict)
    size: int = 1  # with aliases expanded
    depth: int = 0
    quoted: bool = False


@dataclass
class _Open:
    item: Item
    anchor: str | None
    key: Item | None = None
    merged: list[Item] = field(default_factory=list)


class Composer:
    """Builds items from the parser's events, without recursion."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.findings: list[Diagnostic] = []
        self._roots: list[Item] = []
        self._open: list[_Open] = []
        self._anchors: dict[str, Item] = {}
        self._aliased = 0

    def compose(self) -> Item:
        text = self.source.text.replace("\u00a0", " ")  # pasted from a page
        try:
            for event in YAML(typ="safe", pure=True).parse(text):
                self._take(event)
        except (YAMLError, ValueError, OverflowError, AssertionError) as error:
            mark = getattr(error, "problem_mark", None)
            span = self._span(mark) if mark else self.source.span(getattr(error, "position", 0))
            cause = getattr(error, "problem", None) or getattr(error, "reason", None) or error
            hint = "indent with spaces, not tabs; close each bracket; put a name with : # , [ ] { } in quotes"
            raise ModelError.of("yaml-syntax", f"this is not valid YAML: {cause}", hint, span) from None
        roots = [root for root in self._roots if root.value is not None]
        if len(roots) != 1 or not isinstance(roots[0].value, dict):
            span = roots[-1].span if roots else self.source.span()
            raise ModelError.of("yaml-shape", "the file must hold exactly one mapping", "start with 'kind: ...'", span)
        return roots[0]

    def _span(self, mark: Any) -> Span:
        return Span(self.source.name, mark.line + 1, mark.column + 1)

    def _take(self, event: Any) -> None:
        span = self._span(event.start_mark)
        if (tag := getattr(event, "tag", None)) and not str(tag).startswith("tag:yaml.org,2002:"):
            hint = "put a formula that starts with ! in quotes, or write NOT; remove any other tag"
            message = f"YAML takes '{tag}' for a tag, which has no meaning here"
            self.findings.append(Diagnostic(code="yaml-tag", message=message, hint=hint, span=span))
        if isinstance(event, events.CollectionStartEvent):
            self._within_depth(1, span)
            empty = Item({} if isinstance(event, events.MappingStartEvent) else [], span)
            self._open.append(_Open(empty, event.anchor))
        elif isinstance(event, events.CollectionEndEvent):
            done = self._open.pop()
            for merged in done.merged:
                for key, part in merged.parts.items():
                    done.item.value.setdefault(key, part.value)
                    done.item.parts.setdefault(key, part)
            self._place(done.item, done.anchor)
        elif isinstance(event, events.ScalarEvent):
            is_key = bool(self._open) and isinstance(self._open[-1].item.value, dict) and self._open[-1].key is None
            is_null = event.value in _NULLS and not event.style and not is_key
            value = None if is_null else _whole_letters(event.value, span)
            size = 1 + len(event.value) // 10  # a long formula is parsed anew for each alias
            self._place(Item(value, span, size=size, quoted=bool(event.style)), event.anchor)
        elif isinstance(event, events.AliasEvent):
            self._place(self._resolve(event.anchor, span), None)

    def _within_depth(self, more: int, span: Span) -> None:
        if len(self._open) + more > MAX_NESTING:
            raise LimitExceeded.of(
                "too-deep", f"values are nested past the limit of {MAX_NESTING}", "flatten them", span
            )

    def _resolve(self, anchor: str, span: Span) -> Item:
        if anchor not in self._anchors:
            raise ModelError.of("yaml-alias", f"the alias *{anchor} has no finished anchor", "define it first", span)
        item = self._anchors[anchor]
        self._within_depth(item.depth, span)
        self._aliased += item.size
        if self._aliased > MAX_ALIASED_VALUES:
            message = f"aliases expand to more than the limit of {MAX_ALIASED_VALUES} values"
            raise LimitExceeded.of("too-many-aliases", message, "do not nest aliases", span)
        return item

    def _place(self, item: Item, anchor: str | None) -> None:
        if anchor:
            self._anchors[anchor] = item
        if not self._open:
            self._roots.append(item)
            return
        parent = self._open[-1]
        parent.item.size += item.size
        parent.item.depth = max(parent.item.depth, item.depth + 1)
        if isinstance(parent.item.value, list):
            parent.item.parts[len(parent.item.value)] = item
            parent.item.value.append(item.value)
        elif parent.key is None:
            if not isinstance(item.value, str):
                raise ModelError.of("yaml-key", "a key must be a name or a number", "put it in quotes", item.span)
            parent.key = item
        else:
            self._enter(parent, parent.key, item)
            parent.key = None

    def _enter(self, parent: _Open, key: Item, item: Item) -> None:
        merged = list(item.parts.values()) if isinstance(item.value, list) else [item]
        if key.value == "<<" and not key.quoted and all(isinstance(part.value, dict) for part in merged):
            parent.merged += merged
        elif key.value in parent.item.value:
            message = f"'{key.value}' is defined twice (first on line {parent.item.parts[key.value].span.line})"
            self.findings.append(Diagnostic(code="duplicate-name", message=message, hint="remove one", span=key.span))
        else:
            parent.item.value[key.value] = item.value
            parent.item.parts[key.value] = Item(item.value, key.span, item.parts)


def _whole_letters(text: str, span: Span) -> str:
    """Escaped letters in the one spelling that plain ones have. JSON writers escape some as two halves."""
    if text.isascii():
        return text
    try:
        return unicodedata.normalize("NFC", text.encode("utf-16", "surrogatepass").decode("utf-16"))
    except UnicodeError:
        raise ModelError.of("yaml-syntax", "this text has half of a letter", "correct its \\u escape", span) from None
