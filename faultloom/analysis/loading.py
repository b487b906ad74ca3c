"""From a file or a text to a checked model."""

from __future__ import annotations

from collections.abc import Mapping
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
