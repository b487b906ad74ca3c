"""The account that a conversion leaves in its output folder. The next one reads it to skip what is up to date."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from faultloom.formats.bundles import file_hash
from faultloom.metamodels.diagnostics import Diagnostic, Span
from faultloom.runtime.files import write_files
from faultloom.runtime.stored import MANIFEST
from faultloom.views.tables import csv_text

STEM = MANIFEST.name


@dataclass(frozen=True, kw_only=True)
class Row:
    input: str  # as it was given
    source: str  # the same file from the output folder, which holds wherever the command is run
    page: str | None
    target: str
    sha256: str
    status: str
    errors: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...]
    notes: tuple[str, ...]
    outputs: dict[str, str]  # the hash of each, by its path in the output folder
    fingerprint: str  # of all that the outputs depend on

    @property
    def key(self) -> tuple[str, str | None, str]:
        return self.source, self.page, self.target


class Manifest:
    """It keeps the rows of earlier runs into the same folder, until their outputs are replaced."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.rows = {row.key: row for row in _stored(folder / f"{STEM}.json")}
        self.writers = {name: row for row in self.rows.values() for name in row.outputs}
        self._journal = folder / f".{STEM}.pending"
        self._announced = _announced(self._journal)

    def source(self, path: Path) -> str:
        real = os.path.realpath(path)
        try:
            return Path(os.path.relpath(real, os.path.realpath(self.folder))).as_posix()
        except ValueError:  # on another drive
            return real

    def is_intact(self, name: str) -> bool:
        """Whether a conversion wrote this file of the folder, and it has not changed since."""
        return name in self.writers and file_hash(self.folder / name) == self.writers[name].outputs[name]

    def is_output(self, name: str) -> bool:
        """As `is_intact`, but the conversion may have been killed before it saved the manifest."""
        return self.is_intact(name) or (
            name in self._announced and file_hash(self.folder / name) in self._announced[name]
        )

    def announce(self, hashes: Mapping[str, str]) -> None:
        """Note the files that are about to be written."""
        for name, digest in hashes.items():
            self._announced.setdefault(name, []).append(digest)
        with suppress(OSError):  # writing them will say what is wrong
            self.folder.mkdir(parents=True, exist_ok=True)
            with self._journal.open("a", encoding="ascii") as journal:
                journal.write("\n" + json.dumps(hashes))

    def record(self, row: Row) -> None:
        for name in row.outputs:
            if name in self.writers and name in self.rows.get(self.writers[name].key, row).outputs:
                self.rows.pop(self.writers[name].key, None)
            self.writers[name] = row
            if row.outputs[name] in self._announced.get(name, ()):
                del self._announced[name]
        self.rows[row.key] = row

    def save(self) -> None:
        if not self.writers:  # then even a failed save loses nothing
            self._drop_journal()
        rows = sorted(self.rows.values(), key=lambda row: (row.input, row.page or "", row.target))
        document = {"schema": MANIFEST.version, "files": list(map(asdict, rows))}
        table = csv_text(map(_cells, rows)).encode(errors="backslashreplace")
        text = json.dumps(document, indent=1) + "\n"
        write_files({self.folder / f"{STEM}.json": text, self.folder / f"{STEM}.csv": table})
        self._drop_journal()

    def _drop_journal(self) -> None:
        """What a killed run wrote stays known until a row accounts for it."""
        if not any(not self.is_intact(name) and self.is_output(name) for name in self._announced):
            with suppress(OSError):
                self._journal.unlink()


def _announced(journal: Path) -> dict[str, list[str]]:
    hashes: dict[str, list[str]] = {}
    with suppress(OSError):
        for line in journal.read_bytes().split(b"\n") if journal.is_file() else ():
            with suppress(ValueError, AttributeError, RecursionError):  # a kill may have cut it short
                for name, digest in json.loads(line).items():
                    hashes.setdefault(name, []).append(digest)
    return hashes


def _cells(row: Row) -> dict[str, object]:
    def lines(findings: tuple[Diagnostic, ...]) -> list[str]:
        return [str(replace(each, hint="")) for each in findings]

    plain = {name: getattr(row, name) for name in ("input", "page", "target", "sha256", "status")}
    lists = {"errors": lines(row.errors), "warnings": lines(row.warnings), "notes": row.notes}
    return plain | lists | {"outputs": list(row.outputs), "schema": MANIFEST.version}


def _stored(path: Path) -> list[Row]:
    """A missing or damaged manifest only means that nothing is known to be up to date."""
    try:
        document = json.loads(path.read_bytes())
        if document["schema"] < 1:
            return []
        return list(map(_row, MANIFEST.upgraded(document, document["schema"], Span(str(path)))["files"]))
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return []


def _row(stored: dict[str, Any]) -> Row:
    findings = {
        kind: tuple(Diagnostic(**each | {"span": each["span"] and Span(**each["span"])}) for each in stored[kind])
        for kind in ("errors", "warnings")
    }
    texts = {name: str(stored[name]) for name in ("input", "source", "target")}
    page = None if stored["page"] is None else str(stored["page"])
    others = {"page": page, "notes": tuple(stored["notes"]), "outputs": dict(stored["outputs"])}
    return Row(**{**stored, **findings, **texts, **others})
