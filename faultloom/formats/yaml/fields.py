"""One entry of a YAML model, with the means to read its values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from faultloom.formats.yaml.document import Document, Key
from faultloom.formats.yaml.schema import Entry


@dataclass(frozen=True)
class Fields:
    document: Document
    entry: Entry
    path: tuple[Key, ...]

    @property
    def identity(self) -> dict[str, Any]:
        """The arguments that every element takes."""
        label = getattr(self.entry, "label", "")
        return {"id": str(self.path[1]), "label": label, "span": self.document.span(*self.path)}

    def get(self, key: str) -> Any:
        """The value under a key as the file spells it, or None."""
        return getattr(self.entry, key if key in type(self.entry).model_fields else f"{key}_")

    def inner(self, entry: Entry, *path: Key) -> Fields:
        return Fields(self.document, entry, (*self.path, *path))

    def _text(self, key: str, default: float | None) -> str:
        if self.get(key) is None and default is None:
            self.document.fault("missing-key", f"'{self.path[1]}' has no '{key}'", f"add '{key}:'", *self.path)
        text: str = self.get(key) or ("" if self.get(key) == "" else repr(default or 1))
        return text

    def number(self, key: str, default: float | None = None) -> float:
        return self.document.number(self._text(key, default), *self.path, key)

    def whole(self, key: str, default: int | None = None) -> int:
        return self.document.whole(self._text(key, default), *self.path, key)

    def optional_whole(self, key: str) -> int | None:
        return None if self.get(key) is None else self.whole(key)

    def numbers(self) -> dict[str, Any]:
        """Every value of an entry that holds only numbers and switches."""
        return {key: self.number(key) if isinstance(value, str) else value for key, value in self.entry}

    def one_of(self, forms: Mapping[str, tuple[str, ...]]) -> str | None:
        """Which of these keys is given. Each comes with the keys that go with it, and no other's may be given."""
        given = [key for key in forms if self.get(key) is not None]
        if len(given) != 1:
            found = f"both '{given[0]}' and '{given[1]}'" if given else "no type"
            hint = f"give exactly one of {', '.join(forms)}"
            self.document.fault("one-type", f"'{self.path[1]}' has {found}", hint, *self.path)
            return None
        self.allow_only(given[0], forms)
        return given[0]

    def allow_only(self, form: str, forms: Mapping[str, tuple[str, ...]]) -> None:
        for key in dict.fromkeys(key for keys in forms.values() for key in keys):
            if key not in forms[form] and self.get(key) is not None:
                message = f"'{self.path[1]}' has '{key}', which does not go with '{form}'"
                self.document.fault("stray-key", message, "remove it", *self.path, key)
