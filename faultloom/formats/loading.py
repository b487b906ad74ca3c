"""From a file or a text to a checked model."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from faultloom.formats.detection import detect
from faultloom.formats.source import Source, normalised
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, raise_errors
from faultloom.metamodels.model import Model, Scalar
from faultloom.metamodels.settings import Reading


def read(source: Source, reading: Reading) -> Model:
    model = detect(source).read(source, reading)
    warnings = raise_errors([*model.warnings, *model.check()])
    return replace(model, warnings=warnings, span=model.span or source.span())


def load(
    path: str | PathLike[str],
    *,
    values: Mapping[str, Scalar] | None = None,
    dialect: str | None = None,
    page: str | None = None,
) -> Model:
    """Read and check a model in any known format. `values` sets its parameters. Raises `ModelError`."""
    return read(Source.open(Path(path)), Reading(values=values or {}, dialect=dialect, page=page))


def loads(
    text: str,
    *,
    name: str = "model",
    values: Mapping[str, Scalar] | None = None,
    dialect: str | None = None,
    page: str | None = None,
) -> Model:
    """As `load`, from a text. It reads no file."""
    return read(Source(normalised(text), name), Reading(values=values or {}, dialect=dialect, page=page))


def build(content: Mapping[str, object], *, values: Mapping[str, Scalar] | None = None) -> Model:
    """A model from mappings and lists with the keys of a YAML file. Raises `ModelError`."""
    text = json.dumps(content, indent=1, ensure_ascii=False, default=_plain)
    escaped = "".join(letter if letter.isprintable() or letter == "\n" else f"\\U{ord(letter):08x}" for letter in text)
    return read(Source(escaped, f"{content.get('name', 'model')}.yaml"), Reading(values=values or {}))


def _plain(value: object) -> object:
    """NumPy's numbers and arrays, and other mappings and iterables, as what JSON knows."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable):
        return dict(value) if isinstance(value, Mapping) else list(value)
    raise TypeError(f"a model cannot hold a {type(value).__name__}")


def check(
    model: Model | str | PathLike[str],
    *,
    values: Mapping[str, Scalar] | None = None,
    dialect: str | None = None,
    page: str | None = None,
) -> list[Diagnostic]:
    """Every fault and warning of a model or a file."""
    if isinstance(model, Model):
        return list(dict.fromkeys([*model.warnings, *model.check()]))
    try:
        return list(load(model, values=values, dialect=dialect, page=page).warnings)
    except ModelError as error:
        return list(error.diagnostics)
