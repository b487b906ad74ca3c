"""Gates in YAML. A gate's keyword lists its inputs, and its further fields are keys of their own."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import MISSING, fields
from typing import Any

from pydantic import Field, create_model

from faultloom.formats.yaml.document import Fields
from faultloom.formats.yaml.schema import Entry, Names, Number
from faultloom.metamodels.tree.gates import BY_KEYWORD, Gate, Restriction

_ABOUT = {
    "k": "How many failed inputs fail a vote.",
    "strict": "Ties do not count for this pand, por or seq.",
    "reverts": "This spare gate goes back to a repaired earlier unit.",
}
_COMMON = {field.name for field in fields(Gate)}
_OPTIONS = {
    keyword: {field.name: field for field in fields(kind) if field.name not in _COMMON}
    for keyword, kind in BY_KEYWORD.items()
}


def gate_entry(keywords: Collection[str], **more: Any) -> type[Entry]:
    """The schema of an entry that is one of these gates."""
    keys: dict[str, Any] = {f"{keyword}_": (Names | None, Field(default=None, alias=keyword)) for keyword in keywords}
    for name, option in (each for keyword in keywords for each in _OPTIONS[keyword].items()):
        keys[name] = bool | None if option.type == "bool" else Number | None, Field(None, description=_ABOUT.get(name))
    return create_model("GateEntry", __base__=Entry, **keys, **more, label=(str, ""))


def gate(entry: Fields, keywords: Collection[str]) -> Gate | Restriction | None:
    """None after a fault."""
    keyword = entry.one_of({keyword: tuple(_OPTIONS[keyword]) for keyword in keywords})
    if keyword is None:
        return None
    readers = {"bool": entry.get, "int": entry.whole, "float": entry.number}
    options = {
        name: readers[str(option.type)](name)
        for name, option in _OPTIONS[keyword].items()
        if option.default is MISSING or entry.get(name) is not None
    }
    return BY_KEYWORD[keyword](inputs=tuple(entry.get(keyword)), **options, **entry.identity)
