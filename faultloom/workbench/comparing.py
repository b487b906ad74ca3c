"""The results of several variants on one plot, and in one table."""

from __future__ import annotations

from collections.abc import Iterator

from faultloom.analysis import plots
from faultloom.analysis.results import COLUMNS
from faultloom.analysis.tables import csv_text
from faultloom.workbench.orders import Comparison, Variant
from faultloom.workbench.tasks import Event, download

_MOST_PANELS = 12


def plot(comparison: Comparison) -> Iterator[Event]:
    found = panels(comparison)
    if found:
        yield download("variants.svg", plots.plot(found[:_MOST_PANELS]))
    yield {"plotted": [panel.y_label for panel in found[:_MOST_PANELS]], "unplotted": len(found[_MOST_PANELS:])}


def table(comparison: Comparison) -> Iterator[Event]:
    rows = (
        {"variant": variant.label} | {name: result[name] for name in COLUMNS} | {"notes": result.get("notes")}
        for variant in comparison.variants
        for result in variant.results
    )
    yield download("results.csv", csv_text(rows).encode())


def panels(comparison: Comparison) -> list[plots.Panel]:
    """Curves for each measure with times; then, if there are variants to compare, points for each one without."""
    variants = comparison.variants
    asked = dict.fromkeys((row["measure"], row["time"] is not None) for each in variants for row in each.results)
    return [
        plots.Panel(
            series=[_series(each, number, measure, timed, comparison) for number, each in enumerate(variants, 1)],
            x_label="time" if timed else "variant, in the legend's order",
            y_label=measure,
            log_x=False,
            log_y=comparison.logarithmic,
        )
        for timed in (True, False)
        for measure, has_time in asked
        if has_time == timed and (timed or len(variants) > 1)
    ]


def _series(variant: Variant, number: int, measure: str, timed: bool, comparison: Comparison) -> plots.Series:
    """A variant without the measure gives an empty series, so that each keeps its colour in every panel."""
    rows = [row for row in variant.results if row["measure"] == measure and (row["time"] is not None) == timed]
    if comparison.logarithmic:
        rows = [row for row in rows if float(row["min"]) > 0]
    least, most = ([float(row[end]) for row in rows] for end in ("min", "max"))
    label = variant.label if rows else ""
    x = [row["time"] if timed else number for row in rows]
    if least == most:
        return plots.Series(label, x, least)
    if len(rows) == 1:
        return plots.Series(label, x * 2, least + most)
    return plots.Series(label, x, least, band=(least, most))
