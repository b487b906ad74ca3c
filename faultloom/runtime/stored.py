"""The header of the files that Faultloom stores: their formats, their versions, and migrations from older ones."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from faultloom.metamodels.diagnostics import ModelError, Span

Content = TypeVar("Content", bound=Mapping[str, Any])


@dataclass(frozen=True)
class StoredFormat:
    """To change a format, add a migration that turns the content of its last version into that of the next."""

    name: str
    noun: str
    migrations: tuple[Callable[[Any], Any], ...] = ()  # from version 1, from version 2, and so on

    @property
    def version(self) -> int:
        return len(self.migrations) + 1

    def header(self, **more: object) -> dict[str, object]:
        return {"format": self.name, "version": self.version, **more}

    def upgraded(self, content: Content, version: object, span: Span) -> Content:
        """The content as this release would have stored it. A version that it does not know is refused."""
        known: list[object] = [*range(1, self.version + 1)]
        if version not in known:
            message = f"the {self.noun} has the format version {version!r}, and this release reads "
            message += f"versions 1 to {self.version}" if self.migrations else "version 1"
            raise ModelError.of("version", message, "upgrade Faultloom, or write the file anew", span)
        for migration in self.migrations[known.index(version) :]:
            content = migration(content)
        return content

    def opened(self, content: Content, span: Span, code: str, hint: str) -> Content:
        """The upgraded content of a file with this format's header. Any other is refused with the code and hint."""
        if not isinstance(content, Mapping) or content.get("format") != self.name:
            raise ModelError.of(code, f"this is not a saved {self.noun}", hint, span)
        return self.upgraded(content, content.get("version"), span)

    def parsed(self, text: str | bytes, span: Span, code: str, hint: str) -> dict[str, Any]:
        """As `opened`, from JSON."""
        content: dict[str, Any] = {}
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            message = f"this is not a saved {self.noun}, as it is not JSON: {error.msg}"
            raise ModelError.of(code, message, hint, Span(span.file, error.lineno, error.colno)) from None
        except (RecursionError, ValueError):
            pass
        return self.opened(content, span, code, hint)

    def as_json(self, about: Mapping[str, object], key: str, rows: Iterable[object]) -> str:
        """The header and `about` on the first line, and under `key` a list with one row to a line."""
        head = json.dumps(self.header(**about), ensure_ascii=False)
        body = ",\n".join(f"  {json.dumps(row, ensure_ascii=False)}" for row in rows)
        return f'{head[:-1]}, "{key}": [\n{body}\n]}}\n'


POLICY = StoredFormat("faultloom-policy", "policy")
SCHEDULER = StoredFormat("faultloom-scheduler", "scheduler")
DISTRIBUTION = StoredFormat("faultloom-distribution", "distribution")
ADVISORY_TABLE = StoredFormat("faultloom-advisory-table", "advisory table")
JOURNAL = StoredFormat("faultloom-journal", "journal")
YAML_MODEL = StoredFormat("yaml", "file")  # this and the next have a version, but no header
NET_NOTES = StoredFormat("faultloom-note", "list of notes")
MANIFEST = StoredFormat("faultloom-manifest", "manifest")  # its name is its file's, and its version is called 'schema'
