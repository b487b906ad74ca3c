"""Writing files so that none is left half-written and no input is overwritten."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from faultloom.metamodels.diagnostics import ModelError, Span


def write_files(contents: Mapping[Path, str | bytes], inputs: Iterable[Path] = ()) -> None:
    """Write each file beside its place, and move them all in once all are whole."""
    for path in contents:
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            message = "the output would overwrite an input"
            raise ModelError.of("overwrites-input", message, "choose another --out", Span(str(path)))
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".faultloom-{os.getpid()}-{os.urandom(4).hex()}.part")
            drafts[path].write_bytes(content.encode() if isinstance(content, str) else content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        message = f"cannot write the file: {error.strerror or error}"
        raise ModelError.of("unwritable", message, "check the folder and its free space", Span(str(path))) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
