"""A table as a spreadsheet saves it: any separator, a title above the header, and numbers in a local spelling."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from faultloom.formats.source import Source
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Span

_SEPARATORS = "\t;,|"
_LINES_BEFORE_HEADER = 50
_SPELLINGS = {
    "point": re.compile(r"\+?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    "comma": re.compile(r"\+?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
_PADDING = re.compile(r"^=|[\"'\u2019]|(?<=\d)\s(?=\d{3}(?!\d))|\s(?=%)")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Sheet:
    name: str
    separator: str
    header: list[str]
    header_line: int
    rows: list[list[str]]  # as wide as the header
    lines: list[int]

    def fault(self, row: int | None, message: str, hint: str) -> Diagnostic:
        line = self.header_line if row is None else self.lines[row]
        return Diagnostic(code="bad-data", message=message, hint=hint, span=Span(self.name, line))

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def decimal_mark(self, cells: Iterable[str]) -> str:
        """The one way to read all these numbers. A point in a file without semicolons needs no further proof."""
        cells = list(cells)
        if self.separator != ";" and "," not in "".join(cells):
            return "point"
        marked = [_PADDING.sub("", cell).rstrip("%") for cell in cells if "," in cell or "." in cell]
        fits = {mark: sum(bool(form.fullmatch(cell)) for cell in marked) for mark, form in _SPELLINGS.items()}
        if fits["point"] == fits["comma"] == len(marked) > 0:
            message = f"'{marked[0]}' could have a decimal mark or a thousands separator"
            raise ModelError([self.fault(None, message, "add 'decimal: point' or 'decimal: comma' beside 'file:'")])
        return max(fits, key=fits.__getitem__)


def numbers(cells: Sequence[str], mark: str) -> list[float]:
    """NaN for each cell that is no number."""
    if mark == "point":
        try:
            return list(map(float, cells))
        except ValueError:
            pass
    return [_number(cell, mark) for cell in cells]


def _number(cell: str, mark: str) -> float:
    text = _PADDING.sub("", cell)
    digits = text.removesuffix("%")
    if text == "inf":
        return math.inf
    if not _SPELLINGS[mark].fullmatch(digits) or not re.match(r"\+?[.,]?\d", digits):
        return math.nan
    value = float(digits.replace(",", "") if mark == "point" else digits.replace(".", "").replace(",", "."))
    return value if digits == text else value / 100


def read_sheet(source: Source, score: Callable[[list[str]], int]) -> Sheet:
    """The header is the line before the numbers that scores best. Without one, the table must be a single column."""
    lines = ["" if line.lstrip().startswith("#") else line for line in source.text.split("\n")]
    try:
        start, separator, header = _header(lines, score)
        reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
        found = [(row, start + reader.line_num) for row in reader if any(row) and not "".join(row).isspace()]
    except csv.Error as error:
        raise ModelError.of("bad-data", f"this is not CSV: {error}", "close each quotation", source.span()) from None
    found = [(row, line) for row, line in found if row != header]
    width = len(header)
    sheet = Sheet(source.name, separator, header, max(start, 1), [r for r, _ in found], [line for _, line in found])
    for index, row in enumerate(sheet.rows):
        if len(row) != width:
            if "".join(row[width:]).strip():
                hint = "name each column in a header; put a number with a decimal comma in quotes"
                raise ModelError([sheet.fault(index, "this row has more cells than the header", hint)])
            row += [""] * (width - len(row))
    return sheet


def _header(lines: list[str], score: Callable[[list[str]], int]) -> tuple[int, str, list[str]]:
    best = (0, 0), (0, "\t", ["time"])
    for number, line in enumerate(lines[:_LINES_BEFORE_HEADER], 1):
        if _DIGIT.match(line.lstrip("\"' \t,;|")) and best[0][0]:
            break
        for separator in _SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            rank = score(cells), len(cells)
            if rank[0] and rank >= best[0] and (rank > best[0] or number > best[1][0]):
                best = rank, (number, separator, cells)
    first = next((line for line in lines if line.strip()), "")
    if not best[0][0] and re.search(r"[^\d\s.,+eE\"-]", first):
        return lines.index(first) + 1, max(_SEPARATORS, key=first.count), re.split("[\t;,|]", first)
    return best[1]
