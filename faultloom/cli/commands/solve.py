from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from faultloom import Settings, solve, with_failed
from faultloom.cli import options
from faultloom.cli.output import print_results
from faultloom.metamodels.settings import Reading
from faultloom.solving.catalogue import MEASURES


def _measures() -> str:
    """Click leaves a paragraph as it is after a line with a backspace."""
    by_kinds: dict[tuple[str, ...], list[str]] = {}
    for measure in MEASURES:
        by_kinds.setdefault(measure.kinds, []).append(f"  {measure.form:24}{measure.title}")
    return "\n\n".join("\n".join([f"\b\nMeasures of {', '.join(kinds)}:", *rows]) for kinds, rows in by_kinds.items())


@click.command("solve", epilog=_measures())
@options.model_argument
@options.measure_option
@options.time_option
@click.option("--property", "properties", multiple=True, help="A property's name, or a PRISM-style query.")
@options.failed_option
@options.reading_options
@options.settings_options()
@click.option("--policy", metavar="FILE", help="A stored policy or scheduler that makes a simulation's choices.")
@click.option("--jobs", type=click.IntRange(min=1), metavar="N", help="Threads of a simulation (default: all cores).")
@options.cluster_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
def command(
    path: Path,
    measures: tuple[str, ...],
    times: tuple[float, ...],
    properties: tuple[str, ...],
    failed: tuple[str, ...],
    reading: Reading,
    settings: Settings,
    policy: str | None,
    jobs: int | None,
    cluster: str | None,
    as_json: bool,
    as_csv: bool,
) -> None:
    """Compute measures of a model, each with its error bound."""
    if as_json and as_csv:
        raise click.UsageError("choose one of --json and --csv")
    settings = replace(settings, policy=policy, jobs=jobs, cluster=cluster)
    model = with_failed(options.load_and_warn(path, reading), failed)
    results = solve(model, measures, times, properties=properties, settings=settings)
    print_results(str(path), results, as_json=as_json, as_csv=as_csv)
