"""Users' names as the identifiers and comments of another language."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable


def plain(name: str) -> str:
    """The nearest word of ASCII letters, digits and underscores that does not start with a digit."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    word = re.sub(r"[^A-Za-z0-9_]+", "_", letters)
    return word if re.match(r"[A-Za-z]|_+[A-Za-z0-9]", word) else f"n{word}"


def one_line(text: str) -> str:
    """Text that cannot end a comment which runs to the end of its line."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


class Names:
    """One namespace. A key always gets the same identifier, which no other key gets and which is not reserved."""

    def __init__(self, reserved: Iterable[str] = (), keys: Iterable[str] = (), *, ignore_case: bool = False) -> None:
        """Of `keys`, those that are identifiers already keep their spelling, wherever they stand in the list."""
        self._fold = str.lower if ignore_case else str
        self._taken = set(map(self._fold, reserved))
        self._given: dict[Hashable, str] = {}
        self._last_number: dict[str, int] = {}
        for key in sorted(keys, key=lambda key: plain(key) != key or self._fold(key) in self._taken):
            self(key)

    def __call__(self, name: str, role: Hashable = None) -> str:
        """The identifier for a name. Things that share a name are told apart by their `role`."""
        if (name, role) not in self._given:
            self._given[name, role] = self.fresh(name)
        return self._given[name, role]

    def fresh(self, name: str) -> str:
        """A new identifier, as near to the name as is free."""
        word = stem = plain(name)
        while self._fold(word) in self._taken:
            self._last_number[stem] = self._last_number.get(stem, 1) + 1
            word = f"{stem}_{self._last_number[stem]}"
        self._taken.add(self._fold(word))
        return word
