"""The model files that paths, folders and glob patterns stand for."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from faultloom.formats.detection import added_formats, detect
from faultloom.formats.source import Source
from faultloom.formats.table import FORMATS
from faultloom.metamodels.diagnostics import ModelError, Span

_SUFFIXES = frozenset(suffix for candidate in FORMATS for suffix in candidate.suffixes)
_SHARED_SUFFIXES = frozenset({".json", ".xml", ".yaml", ".yml"})  # which other programs' files have too
_COMPANIONS = frozenset({".def", ".props"})  # read together with the model beside them


@dataclass(frozen=True)
class Found:
    """`relative` is the file's place below the folder, or the pattern's fixed part, that led to it."""

    path: Path
    relative: Path


def discover(paths: Iterable[str | os.PathLike[str]]) -> list[Found]:
    """Each file once, in the order given and then by name. Raises `ModelError` for a folder or pattern with no model.

    A file that is named outright is always listed, even a missing one, so that reading it says what is wrong.
    """
    found: dict[str, Found] = {}
    for given in map(Path, paths):
        files = list(_expanded(given))
        if not files:
            hint = f"model files end in {', '.join(sorted(_SUFFIXES))} or .json"
            raise ModelError.of("no-models", "no model file was found here", hint, Span(str(given)))
        for each in files:
            found.setdefault(os.path.realpath(each.path), each)
    return list(found.values())


def _is_pattern(text: str) -> bool:
    return re.search(r"[*?[]", text) is not None


def _expanded(given: Path) -> Iterator[Found]:
    if os.path.isdir(given):
        yield from (Found(path, path.relative_to(given)) for path in _models_below(given))
    elif os.path.lexists(given) or not _is_pattern(str(given)):
        yield Found(given, Path(given.name))
    else:
        root = Path(*takewhile(lambda part: not _is_pattern(part), given.parts))
        for match in map(Path, sorted(glob.glob(str(given), recursive=True))):
            asked_by_suffix = given.suffix and not _is_pattern(given.suffix) and match.suffix.lower() not in _COMPANIONS
            files = _models_below(match) if match.is_dir() else [match] if asked_by_suffix or _is_model(match) else []
            yield from (Found(path, path.relative_to(root)) for path in files)


def _models_below(folder: Path) -> Iterator[Path]:
    """Hidden files and folders are passed over, and links to folders are not followed."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from filter(_is_model, (Path(parent, name) for name in sorted(names) if not name.startswith(".")))


def _is_model(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix not in _SHARED_SUFFIXES or not path.is_file():
        return (suffix in _SUFFIXES or any(suffix in added.suffixes for added in added_formats())) and path.is_file()
    try:
        source = Source.open(path)
    except ModelError:
        return True  # so that the fault is reported
    try:
        detect(Source(source.text))  # by content alone
    except ModelError:
        return False
    return True
