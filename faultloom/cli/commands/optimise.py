from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from faultloom.cli import options, sweeps
from faultloom.cli.output import print_table
from faultloom.metamodels.settings import Reading

if TYPE_CHECKING:
    from faultloom.analysis.optimising import Optimum


@click.command("optimise")
@options.model_argument
@click.option("--time", type=click.FloatRange(min=0), metavar="T", help="The horizon (default: the long run).")
@click.option("--target", type=float, metavar="R", help="The least reliability, or in the long run availability.")
@click.option("--max-risk", type=float, metavar="P", help="The target as the greatest risk allowed.")
@click.option("--measure", "risk", metavar="M", help="The risk: unreliability, [average-]unavailability or failures.")
@sweeps.axis_option("--period", "periods", "INSPECTION", "Periods to try; may be repeated.")
@sweeps.axis_option("--threshold", "thresholds", "EVENT", "Thresholds to try; A,B=1:3 sets two events together.")
@sweeps.axis_option("--crews", "crews", "UNIT", "Numbers of crews or facilities to try.")
@sweeps.axis_option("--vary", "vary", "NAME", "Values of a parameter to try.")
@click.option("--crew-cost", type=float, default=0.0, metavar="C", help="The cost of one crew for each time unit.")
@sweeps.delivery_options
@options.reading_options
@options.settings_options(
    "backend", "method", "tolerance", "max_states", "timeout", "erlang", "without", "common_cause"
)
def command(path: Path, delivery: sweeps.Delivery, reading: Reading, **asked: Any) -> None:
    """Find the cheapest maintenance plan of a fault tree that meets a target, and the curve of cost against risk.

    VALUES is a list (1,2,5), the whole numbers FIRST:LAST, or FIRST:LAST:POINTS with :log for equal ratios.
    With no candidates, the periods, thresholds and crews around the tree's own are tried.
    """
    from faultloom.analysis.optimising import optimise

    with delivery.running(path) as how:
        optimum = optimise(path, **asked, **vars(reading), **how)
        rows = optimum.rows()
        content = {
            "measure": optimum.risk.measure,
            "time": optimum.risk.time,
            "max_risk": optimum.max_risk,
            "best": next((row for row in rows if row["best"]), None),
            "plans": rows,
            "notes": optimum.caveats(),
        }
        delivery.deliver(path, rows, content, optimum.plot)
    if not (delivery.as_json or delivery.as_csv):
        _print_for_people(optimum)
    for caveat in optimum.caveats():
        click.echo(f"note: {caveat}", err=True)
    sweeps.conclude(optimum.outcomes)


def _print_for_people(optimum: Optimum) -> None:
    from faultloom.analysis.studies.points import describe

    best, limit = optimum.best, optimum.max_risk
    click.echo(f"Cost against risk ({optimum.risk}): {len(optimum.curve)} of {len(optimum.outcomes)} plans\n")
    print_table(
        {key: row[key] for key in row if key not in ("cost_error", "on_curve", "best", "refused")}
        | {"risk_error": f"{row['risk_error']:.1e}"}
        for row in optimum.rows()
        if row["on_curve"]
    )
    if best:
        click.echo(f"\nThe cheapest plan with a risk of at most {limit:g} costs {best.cost:.7g}:")
        click.echo(describe(best.settings))
    elif limit is not None:
        click.echo(f"\nNo plan tried is certain to have a risk of at most {limit:g}.")
