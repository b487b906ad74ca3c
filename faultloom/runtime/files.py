"""Writing files so that none is left half-written and no input is overwritten."""

from __future__ import annotations

import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from faultloom.metamodels.diagnostics import ModelError, Span


def write_files(contents: Mapping[Path, str | bytes], inputs: Iterable[Path] = ()) -> None:
    """Write each file beside its place, and move them all in once all are whole."""
    sources = [source for source in inputs if os.path.exists(source)]
    for path in contents:
        if os.path.exists(path) and any(map(path.samefile, sources)):
            message = "the output would overwrite an input"
            raise ModelError.of("overwrites-input", message, "choose another --out", Span(str(path)))
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            if path.exists() and not path.is_file():
                path.write_bytes(data)  # a pipe or a device must not be replaced, and a folder fails here, in time
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".faultloom-{os.getpid()}-{os.urandom(4).hex()}.part")
            drafts[path].write_bytes(data)
            with suppress(OSError):
                shutil.copymode(path, drafts[path])
        with _uninterrupted():
            for path, draft in drafts.items():
                draft.replace(path)
    except OSError as error:
        message = f"cannot write the file: {error.strerror or error}"
        raise ModelError.of("unwritable", message, "check the folder and its free space", Span(str(path))) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits, or a new .net could be left with an old .def."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    pressed: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed:
            signal.raise_signal(signal.SIGINT)
