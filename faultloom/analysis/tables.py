"""Rows for people and as CSV, in which users' text stays text."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping


def cell_text(value: object) -> str:
    """A value for people to read, with control characters spelt out."""
    if isinstance(value, list | tuple | frozenset):
        return ", ".join(map(cell_text, value))
    text = "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def csv_text(rows: Iterable[Mapping[str, object]]) -> str:
    """A header from the first row's keys, then the rows, with every digit of each number."""
    listed = list(rows)
    text = io.StringIO()
    if listed:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_cell, listed[0]))
        writer.writerows([_cell(row.get(key)) for key in listed[0]] for row in listed)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list | tuple):
        value = "; ".join(map(str, value))
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # or a spreadsheet would run it as a formula
    return value
