from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from faultloom.cli.encounter_options import simulator_options, table_options
from faultloom.cli.options import json_option
from faultloom.cli.output import print_json, print_table
from faultloom.runtime.files import write_files

if TYPE_CHECKING:
    from faultloom.encounters import AdvisoryTable, Simulator

_FILE = click.Path(path_type=Path, dir_okay=False)
_WEIGHT = click.FloatRange(min=0)
_LEVELS = ("state", "altitude", "own_rate", "intruder_rate", "response", "advisory", "collision")
_flights_option = click.option(
    "--flights", type=click.IntRange(min=1), default=100, show_default=True, help="How many."
)
_seed_option = click.option("--seed", type=click.IntRange(min=0), default=0, help="The seed.")


def _show(path: Path, as_json: bool, **tables: list[dict[str, Any]]) -> None:
    if as_json:
        print_json(model=str(path), **tables)
        return
    for number, rows in enumerate(filter(None, tables.values())):
        click.echo("\n" if number else "", nl=False)
        print_table(rows)


@click.group("encounter")
def command() -> None:
    """Build, fly and test the advisory table of a collision-avoidance MDP."""


@command.command("table")
@table_options
@click.option("--out", type=_FILE, help="Save the table here.")
@click.option("--plot", "picture", type=_FILE, help="Plot the policy as SVG, PNG or PDF.")
@click.option("--rates", type=(float, float), default=(0, 0), help="The own and the intruder's rate in the plot.")
@click.option("--in-force", metavar="ADVISORY", help="The advisory in force in the plot.")
@json_option
def table_command(
    path: Path,
    table: AdvisoryTable,
    out: Path | None,
    picture: Path | None,
    rates: tuple[float, float],
    in_force: str | None,
    as_json: bool,
) -> None:
    """Solve for the table, and print its cost and risks."""
    from faultloom.views.plots import format_of, plot
    from faultloom.workflows.encounters.pictures import policy_panel

    if picture:
        write_files({picture: plot([policy_panel(table, *rates, in_force)], format_of(picture))}, [path])
    if out:
        table.save(out)
    values = {"cost": table.optimum, **table.risks()}
    _show(
        path,
        as_json,
        results=[{"measure": name, "time": table.seconds, "value": value} for name, value in values.items()],
    )


@command.command("advise")
@table_options
@click.option("--at", "point", type=(float, float, float), required=True, help="Altitude, own rate and intruder rate.")
@click.option(
    "--to-go", "times", type=(float, _WEIGHT), multiple=True, required=True, help="A time to go and its weight."
)
@click.option("--in-force", metavar="ADVISORY", help="The advisory in force (default: the first).")
@click.option("--following", is_flag=True, help="The pilot follows it.")
def advise_command(
    path: Path,
    table: AdvisoryTable,
    point: tuple[float, ...],
    times: tuple[tuple[float, float], ...],
    in_force: str | None,
    following: bool,
) -> None:
    """Look up the advisory at any point."""
    weights = {time: sum(weight for other, weight in times if other == time) for time, _ in times}
    click.echo(table.advise(point, weights, in_force, following))


@command.command("simulate")
@table_options
@simulator_options
@_flights_option
@_seed_option
@json_option
def simulate_command(
    path: Path, table: AdvisoryTable, simulator: Simulator, flights: int, seed: int, as_json: bool
) -> None:
    """Fly the table, and count near collisions, alerts and reversals."""
    from faultloom.workflows.encounters.flights import frequencies

    _show(path, as_json, results=frequencies(table, simulator, flights, seed))


@command.command("conform")
@table_options
@simulator_options
@_flights_option
@_seed_option
@click.option("--sync", type=click.Choice(["stepwise", "initial"]), default="stepwise", show_default=True)
@click.option("--search", "method", type=click.Choice(["tree", "random"]), default="tree", show_default=True)
@click.option("--level", type=click.Choice(_LEVELS), default="state", show_default=True, help="What to look for.")
@click.option("--replay", metavar="SEED", help="Check only this flight.")
@click.option("--plots", type=click.Path(path_type=Path, file_okay=False), help="Plot each finding in this folder.")
@json_option
def conform_command(
    path: Path,
    table: AdvisoryTable,
    simulator: Simulator,
    flights: int,
    seed: int,
    sync: Literal["stepwise", "initial"],
    method: Literal["tree", "random"],
    level: str,
    replay: str | None,
    plots: Path | None,
    as_json: bool,
) -> None:
    """Search for flights that the MDP does not foresee."""
    from faultloom.encounters import conformance, fly, search
    from faultloom.views.plots import plot
    from faultloom.workflows.encounters.conformance import summary
    from faultloom.workflows.encounters.pictures import flight_panels

    if replay:
        checked = [conformance(table, fly(table, simulator, replay), sync)]
    else:
        checked = list(search(table, simulator, flights, method=method, level=level, synchronisation=sync, seed=seed))
    findings = [each for each in checked if each.failures(level)]
    if plots:
        drawn = enumerate(checked if replay else findings, 1)
        write_files({plots / f"flight-{n}.svg": plot(flight_panels(each, level)) for n, each in drawn}, [path])
    rows = [
        {"finding": n, "seed": each.flight.seed, "seconds": each.failures(level), "suspect": each.suspect()}
        for n, each in enumerate(findings, 1)
    ]
    _show(path, as_json, levels=summary(checked), findings=rows)
    click.echo(f"{len(findings)} of {len(checked)} flights have no conformance of '{level}' at some second", err=True)
