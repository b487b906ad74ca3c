"""The models of a batch: one for each file, or for each net of a project that has several."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from faultloom.formats.bundles import Bundle, file_hash
from faultloom.metamodels.diagnostics import ModelError, raise_errors
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Reading, bad_numbers
from faultloom.runtime.supervisor import Failure
from faultloom.runtime.workers import as_completed
from faultloom.workflows.discovery import Found

R = TypeVar("R")
Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


@dataclass(frozen=True)
class Input:
    path: Path
    relative: Path
    page: str | None = None  # only if the batch takes each page of the file
    sha256: str = ""
    files: tuple[Path, ...] = ()  # all that is read for it
    contents: str = ""  # a hash of those


@dataclass(frozen=True)
class Parcel:
    """What a worker gets. With `shared`, the values to set are meant for several models."""

    bundle: Bundle
    reading: Reading
    shared: bool

    def load(self) -> Model:
        try:
            return self.bundle.load(self.reading)
        except ModelError as error:
            unknown = [each for each in error.diagnostics if each.code == "unknown-parameter"]
            if not unknown or not self.shared:
                raise
        known = {
            name: value
            for name, value in self.reading.values.items()
            if not any(f"'{name}'" in each.message for each in unknown)
        }
        model = self.bundle.load(replace(self.reading, values=known))
        return replace(model, warnings=(*(replace(each, severity="warning") for each in unknown), *model.warnings))


def listed(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))


def surveyed(files: Iterable[Found], reading: Reading) -> Iterator[Input]:
    """It keeps no text, so that a batch may be larger than the memory."""
    for found in files:
        try:
            bundle = Bundle.open(found.path)
        except ModelError:  # reported when its turn comes
            yield Input(found.path, found.relative, sha256=file_hash(found.path), files=(found.path,))
            continue
        contents = hashlib.sha256(json.dumps([bundle.sha256, bundle.texts]).encode()).hexdigest()
        pages: Sequence[str | None] = (reading.page is None and bundle.pages()) or [None]
        for page in pages:
            yield Input(found.path, found.relative, page, bundle.sha256, tuple(bundle.files), contents)


def work_through(
    function: Callable[[Parcel], R],
    inputs: Sequence[Input],
    done: Callable[[Input, R | Failure], None],
    *,
    reading: Reading,
    shared: bool,
    jobs: int | None,
    timeout: float | None,
    cluster: str | None = None,
) -> None:
    """Read each input here, apply the function to it in a worker, and call `done` here."""
    raise_errors(bad_numbers(**{name: x for name, x in (("jobs", jobs), ("timeout", timeout)) if x is not None}))
    sent: list[Input] = []

    def parcels() -> Iterator[Parcel]:
        for each in inputs:
            try:
                bundle = Bundle.open(each.path)
            except ModelError as error:
                done(each, Failure(error, refused=True))
            else:
                sent.append(each)
                yield Parcel(bundle, replace(reading, page=each.page or reading.page), shared)

    with closing(as_completed(function, parcels(), jobs=jobs, timeout=timeout, cluster=cluster)) as running:
        for index, outcome in running:
            done(sent[index], outcome)
