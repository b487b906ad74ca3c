"""The only files that the workbench reads: those named when it starts, its examples, and uploads."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from faultloom.analysis.batch.bundles import Bundle
from faultloom.formats.detection import FORMATS
from faultloom.formats.source import Source
from faultloom.metamodels.diagnostics import ModelError, Span

Files = list[dict[str, str]]  # each with a name and a text, the model's own first


def given(paths: Sequence[Path]) -> Files:
    """A model with the files that are part of it, and further files, named as seen from its folder."""
    if not paths:
        return []
    model, *others = paths
    texts = dict(Bundle.open(model).texts)
    for path in others:
        name = os.path.relpath(path, model.parent)
        texts[path.name if name.startswith(os.pardir) else name] = Source.open(path).text
    return [{"name": Path(name).as_posix(), "text": text} for name, text in texts.items()]


def examples() -> dict[str, Path]:
    """A wheel has them in this package, and a checkout at its root."""
    here = Path(__file__).parent
    folder = here / "examples" if (here / "examples").is_dir() else here.parents[1] / "examples"
    suffixes = {suffix for known in FORMATS for suffix in known.suffixes}
    return {path.name: path for path in sorted(folder.glob("*")) if path.suffix in suffixes}


def example(path: Path) -> Files:
    text = Source.open(path).text
    return given([path, *(data for data in sorted(path.parent.glob("*.csv")) if data.name in text)])


def decoded(content: bytes, name: str) -> str:
    """An upload's text, in whichever encoding it was saved."""
    with TemporaryDirectory() as scratch:
        copy = Path(scratch, "upload")
        copy.write_bytes(content)
        try:
            return Source.open(copy).text
        except ModelError as error:
            raise ModelError(replace(each, span=Span(name)) for each in error.diagnostics) from None
