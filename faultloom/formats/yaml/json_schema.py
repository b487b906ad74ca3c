"""The JSON Schema of YAML models, with keys in lower case."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from faultloom.formats.yaml.reader import KINDS


def json_schema() -> dict[str, Any]:
    definitions: dict[str, Any] = {}
    cases = []
    for kind in KINDS:
        entry = import_module(f"{__package__}.{kind.replace('-', '_')}").SCHEMA
        schema = entry.model_json_schema(ref_template=f"#/$defs/{kind}.{{model}}")
        definitions |= {f"{kind}.{name}": part for name, part in schema.pop("$defs", {}).items()}
        cases.append({"if": {"properties": {"kind": {"const": kind}}}, "then": schema})
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Faultloom model",
        "type": "object",
        "required": ["kind"],
        "properties": {"kind": {"enum": list(KINDS)}},
        "allOf": cases,
        "$defs": definitions,
    }
