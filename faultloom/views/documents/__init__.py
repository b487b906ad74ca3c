"""A model's documentation as Markdown or LaTeX."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from faultloom.formats.rendering import render
from faultloom.metamodels.diagnostics import ModelError, raise_errors
from faultloom.metamodels.model import Model
from faultloom.views.documents.markup import latex, markdown
from faultloom.views.documents.sections import Row, sections

_FORMATS = {"markdown": ("document.md.j2", markdown), "latex": ("document.tex.j2", latex)}


def document(model: Model, to: str = "markdown") -> str:
    """Tables of the model's parameters, parts and measures, as a whole `markdown` or `latex` file."""
    if to not in _FORMATS:
        raise ModelError.of("unknown-format", f"there is no format '{to}'", f"use {' or '.join(_FORMATS)}")
    raise_errors(model.check())
    template, escaped = _FORMATS[to]
    summary = f"A model of the kind {model.kind}. Parameters are shown with the values in force."
    tables = [_table(title, rows, escaped) for title, rows in sections(model).items()]
    return render(template, title=escaped(model.name), summary=escaped(summary), tables=tables)


def _table(title: str, rows: Sequence[Row], escaped: Callable[[str], str]) -> dict[str, object]:
    """Without its empty columns. `shares` divide the width of a page."""
    used = dict.fromkeys(key for row in rows for key, cell in row.items() if cell)
    columns = sorted(used, key=lambda key: key == "Description") or ["Name"]
    widths = [math.sqrt(min(max(len(key), *(len(row.get(key, "")) for row in rows)), 150)) for key in columns]
    return {
        "title": escaped(title),
        "columns": list(map(escaped, columns)),
        "rows": [[escaped(row.get(key, "")) for key in columns] for row in rows],
        "shares": [0.99 * width / sum(widths) for width in widths],
    }
