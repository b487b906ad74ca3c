from __future__ import annotations

from dataclasses import asdict

import click

from faultloom.cli import batch, options
from faultloom.cli.output import print_json
from faultloom.metamodels.settings import Reading


@click.command("check")
@batch.paths_argument
@batch.jobs_option
@batch.timeout_option
@options.reading_options
@options.json_option
def command(paths: tuple[str, ...], jobs: int | None, seconds: float | None, reading: Reading, as_json: bool) -> None:
    """List every fault of the models in files, folders or glob patterns, with positions."""
    from faultloom.workflows.batch import check_files

    with batch.account() as progress:
        reports = check_files(paths, jobs=jobs, timeout=seconds, progress=progress, **vars(reading))
    if as_json:
        print_json(
            files=[
                {"input": str(report.path), "page": report.page, "status": report.status}
                | {"diagnostics": list(map(asdict, report.diagnostics))}
                for report in reports
            ]
        )
    batch.conclude(reports, quiet=as_json)
