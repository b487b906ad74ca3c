"""The options that the `encounter` commands share: where the table comes from, and which simulator flies it."""

from __future__ import annotations

import zipfile
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from faultloom.cli import options
from faultloom.metamodels.settings import Reading

if TYPE_CHECKING:
    from faultloom.encounters import AdvisoryTable, Simulator

_DEVIATION = click.FloatRange(0, 1e9)
_CONTINUOUS: dict[str, tuple[click.ParamType[Any], str]] = {
    "altitude_deviation": (_DEVIATION, "Of the altitude sensor (10)."),
    "rate_deviation": (_DEVIATION, "Of the rate sensors (0.5)."),
    "start_deviation": (_DEVIATION, "Of the initial altitude (100)."),
    "pilot_delay": (click.IntRange(min=0), "Seconds until the pilot follows (4)."),
    "strength": (_DEVIATION, "Factor on each manoeuvre (1)."),
}


def table_options(handler: options.Handler) -> options.Handler:
    """Takes a model or a saved table, and passes on `path` and `table`."""

    @click.argument("path", metavar="MODEL_OR_TABLE", type=click.Path(path_type=Path))
    @click.option("--seconds", type=click.IntRange(min=1), help="The horizon of a table built from a model (50).")
    @options.reading_options
    @wraps(handler)
    def with_table(path: Path, seconds: int | None, reading: Reading, **others: Any) -> None:
        from faultloom.encounters import AdvisoryTable

        if not zipfile.is_zipfile(path) and path.suffix != ".npz":
            table = AdvisoryTable.build(options.load_and_warn(path, reading), seconds or 50)
        elif seconds or reading.values:
            raise click.UsageError("--seconds and --set are for a model; a saved table has its own")
        else:
            table = AdvisoryTable.load(path)
        handler(path=path, table=table, **others)

    return with_table


def simulator_options(handler: options.Handler) -> options.Handler:
    """Goes below `table_options`, and passes on `simulator`."""

    @wraps(handler)
    def with_simulator(table: AdvisoryTable, simulator: str, **others: Any) -> None:
        given = {name: value for name in _CONTINUOUS if (value := others.pop(name)) is not None}
        if given and simulator != "continuous":
            raise click.UsageError(f"--{next(iter(given)).replace('_', '-')} is for the continuous simulator")
        handler(table=table, simulator=_factory(simulator)(table.model, table.seconds, **given), **others)

    decorated: options.Handler = with_simulator
    for name, (kind, text) in reversed(_CONTINUOUS.items()):
        decorated = click.option(f"--{name.replace('_', '-')}", type=kind, help=text)(decorated)
    text = "'continuous', 'mdp', or your own as MODULE:NAME, which is called with the model and the seconds."
    return click.option("--simulator", default="continuous", show_default=True, help=text)(decorated)


def _factory(name: str) -> Callable[..., Simulator]:
    from faultloom.encounters import ContinuousSimulator, MdpSimulator

    if name in ("continuous", "mdp"):
        return ContinuousSimulator if name == "continuous" else MdpSimulator
    module, _, attribute = name.partition(":")
    try:
        factory: Callable[..., Simulator] = getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise click.BadParameter(f"{error}; is its folder on PYTHONPATH?", param_hint="--simulator") from None
    return factory
