from __future__ import annotations

from pathlib import Path

import click

from faultloom import Settings, emit
from faultloom.analysis.files import write_files
from faultloom.backends.emitters import TARGETS
from faultloom.cli import options
from faultloom.metamodels.settings import Reading


@click.command("convert")
@options.model_argument
@click.option("--to", "target", type=click.Choice(list(TARGETS)), required=True, help="The format to write.")
@click.option("--out", type=click.Path(path_type=Path, file_okay=False), required=True, help="The folder to write in.")
@options.measure_option
@options.time_option
@options.reading_options
@options.settings_options("erlang", "prism_ma", "common_cause", "max_states")
def command(
    path: Path,
    target: str,
    out: Path,
    measures: tuple[str, ...],
    times: tuple[float, ...],
    reading: Reading,
    settings: Settings,
) -> None:
    """Write a model in another format."""
    texts = emit(options.load_and_warn(path, reading), target, measures, times, settings=settings)
    write_files({out / f"{path.stem}{suffix}": text for suffix, text in texts.items()}, [path])
