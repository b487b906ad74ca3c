from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from faultloom import compose, emit
from faultloom.cli import options
from faultloom.metamodels.settings import Reading
from faultloom.runtime.files import write_files


@click.command("compose")
@click.argument("paths", metavar="MODEL...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--on", multiple=True, metavar="ACTION", help="Synchronise on this action (default: all shared ones).")
@click.option("--hide", multiple=True, metavar="ACTION", help="Hide this action afterwards.")
@click.option("--minimise", type=click.Choice(["strong", "weak"]), help="Then minimise by this bisimulation.")
@click.option("--out", required=True, type=click.Path(path_type=Path, dir_okay=False), help="A .jani or .prism file.")
@options.reading_options
@options.settings_options("erlang", "prism_ma", "max_states")
def command(paths: tuple[Path, ...], on: tuple[str, ...], out: Path, reading: Reading, **asked: Any) -> None:
    """Put models in parallel, hide actions and minimise."""
    if out.suffix not in (".jani", ".prism"):
        raise click.BadParameter("the name must end in .jani or .prism", param_hint="--out")
    parts = [options.load_and_warn(path, reading) for path in paths]
    whole = compose(parts, on=on or None, **asked)
    for warning in whole.warnings:
        if not any(warning in part.warnings for part in parts):
            click.echo(str(warning), err=True)
    texts = emit(whole, out.suffix[1:], settings=asked["settings"], warn=lambda each: click.echo(str(each), err=True))
    write_files({out.with_suffix(suffix): text for suffix, text in texts.items()}, paths)
