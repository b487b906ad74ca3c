"""Rows for people and as CSV, in which users' text stays text."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping

from faultloom.metamodels.diagnostics import printable


def cell_text(value: object) -> str:
    """A value for people to read, with control characters spelt out."""
    if isinstance(value, list | tuple | frozenset):
        return ", ".join(map(cell_text, value))
    return printable("" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value))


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
    if not isinstance(value, str):
        return value
    text = "\n".join(map(printable, value.split("\n")))  # a bare carriage return would start a row
    is_formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.lstrip(" ").startswith(("\t", "\r"))
    return "'" + text if is_formula else text
