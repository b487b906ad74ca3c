"""What a report is made of."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from faultloom.views.tables import cell_text


@dataclass(frozen=True)
class Table:
    caption: str
    columns: list[str]
    rows: list[list[str]]

    @classmethod
    def of(cls, rows: Iterable[Mapping[str, object]], caption: str = "") -> Table:
        """Without the columns that are empty throughout."""
        listed = [{key: cell_text(value) for key, value in row.items()} for row in rows]
        columns = list(dict.fromkeys(key for row in listed for key, text in row.items() if text))
        return cls(caption, columns, [[row.get(key, "") for key in columns] for row in listed])


@dataclass(frozen=True)
class Figure:
    """It is shown as an image, in which nothing can run or load."""

    description: str
    svg: bytes

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


@dataclass
class Section:
    title: str
    text: list[str] = field(default_factory=list)
    points: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
