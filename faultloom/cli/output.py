"""Results as a table, JSON or CSV on standard output."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence

import click

from faultloom import Result
from faultloom.solving.results import COLUMNS, jsonable
from faultloom.views.tables import cell_text, csv_text

JSON_SCHEMA = 1
SAID = "faultloom.said"  # in click's context: the notes that were already printed as warnings


def print_json(**content: object) -> None:
    click.echo(json.dumps(jsonable({"schema": JSON_SCHEMA, **content})))


def print_table(rows: Iterable[Mapping[str, object]]) -> None:
    """Aligned columns, headed by the first row's keys. Nothing is cut or wrapped, so that every digit shows."""
    listed = list(rows)
    if not listed:
        return
    lines = [list(map(cell_text, listed[0])), *([cell_text(row.get(key)) for key in listed[0]] for row in listed)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_results(model: str, results: Sequence[Result], *, as_json: bool, as_csv: bool) -> None:
    said = click.get_current_context().meta.get(SAID, ())
    for note in dict.fromkeys(note for result in results for note in result.notes if note not in said):
        click.echo(f"note: {cell_text(note)}", err=True)
    if as_json:
        print_json(model=model, results=[result.as_json() for result in results])
    elif as_csv:
        click.echo(csv_text({name: getattr(result, name) for name in COLUMNS} for result in results), nl=False)
        for result in results:
            for rows in result.details.values():
                click.echo("\n" + csv_text(rows), nl=False)
    else:
        _print_for_people(results)


def _print_for_people(results: Sequence[Result]) -> None:
    has_choices = any(result.min != result.max for result in results)
    print_table(
        {"measure": result.measure, "time": result.time}
        | ({"min": result.min, "max": result.max} if has_choices else {"value": result.min})
        | {"error": f"{result.error:.1e}", "method": result.method, "backend": result.backend, "states": result.states}
        for result in results
    )
    for result in results:
        for title, rows in result.details.items():
            click.echo(f"\n{title}" + ("" if result.time is None else f" at {result.time:g}"))
            print_table(rows)
