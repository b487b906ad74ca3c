"""Where each model's output goes, so that no two share a file on any disk."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path

from faultloom.workflows.batch.inputs import Input
from faultloom.workflows.batch.manifest import STEM


def folded(path: Path | str) -> str:
    """What a disk that ignores letter case and the spelling of accents takes a path for."""
    return unicodedata.normalize("NFC", Path(path).as_posix()).casefold()


def usual_stem(each: Input) -> Path:
    """The path in the output folder, without a suffix."""
    page = "" if each.page is None else "-" + re.sub(r"[^\w.-]+", "_", each.page)[:80]
    folders = (part for part in each.relative.parent.parts if part not in ("..", each.relative.anchor))
    return Path(*folders, each.relative.stem + page)


def output_stems(inputs: Sequence[Input]) -> dict[Input, Path]:
    """The first to want a name gets it. A later one adds its own suffix, and if need be a number."""
    first: dict[str, Input | None] = {STEM: None}
    for each in inputs:
        first.setdefault(folded(usual_stem(each)), each)
    stems = {}
    for each in inputs:
        stem = usual_stem(each)
        if first[folded(stem)] is not each:
            marked = f"{stem}-{each.relative.suffix.lstrip('.').lower() or 'model'}"
            candidates = chain([marked], (f"{marked}-{number}" for number in count(2)))
            stem = Path(next(name for name in candidates if folded(name) not in first))
            first[folded(stem)] = each
        stems[each] = stem
    return stems
