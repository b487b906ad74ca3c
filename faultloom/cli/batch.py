"""What the commands that take many files share: their options, and the account that they give as they go."""

from __future__ import annotations

import signal
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from faultloom.workflows.batch.reports import FileReport, Progress

paths_argument = click.argument("paths", metavar="PATH...", nargs=-1, required=True)
jobs_option = click.option("--jobs", type=click.IntRange(min=1), metavar="N", help="Processes (default: all cores).")
timeout_option = click.option(
    "--timeout",
    "seconds",
    type=click.FloatRange(0, min_open=True),
    metavar="S",
    help="Give up on a file after this many seconds.",
)
_ERASE_LINE = "\r\x1b[K"


@contextmanager
def account() -> Iterator[Progress]:
    """Prints each file's messages on standard error, above a progress bar if that is a terminal."""
    on_terminal, done = sys.stderr.isatty(), 0
    erase = _ERASE_LINE if on_terminal else ""

    def show(report: FileReport, total: int) -> None:
        nonlocal done
        done += 1
        page = f" (page '{report.page}')" if report.page else ""
        lines = [f"{finding}".replace("]: ", f"]{page}: ", 1) for finding in report.diagnostics]
        lines += [f"{report.path}: note{page}: {note}" for note in report.notes]
        filled = 30 * done // total
        bar = f"[{'#' * filled}{'-' * (30 - filled)}] {done}/{total}" if on_terminal else ""
        click.echo(erase + "".join(f"{line}\n" for line in lines) + bar, err=True, nl=False)

    with suppress(ValueError):  # only the main thread has signals
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # ends as tidily as Ctrl-C
    try:
        yield show
    finally:
        click.echo(erase, err=True, nl=False)


def summary(reports: Sequence[FileReport]) -> str:
    counts = ", ".join(f"{count} {status}" for status, count in Counter(each.status for each in reports).items())
    return f"{len(reports)} model{'s' * (len(reports) != 1)}: {counts}"


def conclude(reports: Sequence[FileReport], *, quiet: bool = False) -> None:
    """Print the count of each status, and exit with 1 unless all is well."""
    if not quiet:
        click.echo(summary(reports))
    if not all(report.ok for report in reports):
        raise click.exceptions.Exit(1)
