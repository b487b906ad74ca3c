"""The points that are done, one JSON line each, so that an interrupted study goes on where it stopped."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from faultloom.metamodels.diagnostics import ModelError, Span
from faultloom.runtime.files import write_files
from faultloom.runtime.stored import JOURNAL
from faultloom.solving.results import Result
from faultloom.version import __version__
from faultloom.workflows.studies.points import Outcome, Point

_OF_AN_EARLIER_RELEASE = (
    "another release computed some points; delete the journal to have them all computed by this one"
)


class Journal:
    """`fingerprint` stands for everything that the results depend on."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        self.path = path
        self._header = JOURNAL.header(study=fingerprint)

    def resume(self, points: Sequence[Point]) -> dict[int, Outcome]:
        """The outcomes so far, by index. A line that was cut short is dropped."""
        try:
            data = self.path.read_bytes() if self.path.exists() else b""
        except OSError as error:
            raise self._refusal(f"cannot read the journal: {error.strerror}") from None
        if not data:
            return {}
        whole = data[: data.rfind(b"\n") + 1]
        lines = whole.splitlines()
        hint = "name another file with --journal"
        header = JOURNAL.parsed(lines[0] if lines else b"", Span(str(self.path)), "journal", hint)
        if header.get("study") != self._header["study"]:
            raise self._refusal("the journal comes from another model or study")
        try:
            done = {entry["index"]: _outcome(entry, points) for entry in map(json.loads, lines[1:])}
        except (ValueError, LookupError, TypeError, RecursionError):
            raise self._refusal("the journal is damaged") from None
        if whole != data:
            write_files({self.path: whole})
        return done

    def add(self, outcomes: Iterable[tuple[int, Outcome]]) -> None:
        lines = [
            json.dumps({"index": index, "release": __version__, **asdict(outcome)}) + "\n"
            for index, outcome in outcomes
        ]
        try:
            if not (self.path.exists() and self.path.stat().st_size):
                write_files({self.path: json.dumps(self._header) + "\n"})
            with self.path.open("a", encoding="utf-8") as file:
                file.write("".join(lines))
        except OSError as error:
            raise self._refusal(f"cannot write the journal: {error.strerror}", "check the free space") from None

    def _refusal(self, message: str, hint: str = "delete it to start again, or name another --journal") -> ModelError:
        return ModelError.of("journal", message, hint, Span(str(self.path)))


def _outcome(entry: dict[str, Any], points: Sequence[Point]) -> Outcome:
    if entry["index"] < 0 or entry["point"] != points[entry["index"]]:
        raise ValueError("not a point of this study")
    old = [_OF_AN_EARLIER_RELEASE] * (entry.get("release") != __version__)
    results = tuple(Result(**result | {"notes": (*result["notes"], *old)}) for result in entry["results"])
    return Outcome(points[entry["index"]], results, entry["refusal"], tuple(entry["warnings"]))
