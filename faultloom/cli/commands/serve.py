from __future__ import annotations

import signal
import sys
from pathlib import Path

import click


@click.command("serve")
@click.argument("path", metavar="[MODEL]", required=False, type=click.Path(path_type=Path))
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The port on 127.0.0.1 (default: a free one).")
@click.option("--browser/--no-browser", default=None, help="Open the page (default: when run from a terminal).")
@click.option(
    "--timeout", type=click.FloatRange(0, min_open=True), default=600, show_default=True, help="Seconds for one solve."
)
@click.option(
    "--memory", type=click.IntRange(1, 1 << 20), default=4, metavar="GIB", show_default=True, help="GiB for one solve."
)
def command(path: Path | None, port: int, browser: bool | None, timeout: float, memory: int) -> None:
    """Edit, draw and solve models in your browser, offline."""
    from faultloom.runtime.supervisor import Limits
    from faultloom.workbench.server import serve

    def ready(address: str) -> None:
        click.echo(address)
        click.echo("The workbench is at this address. Press Ctrl-C to stop it.", err=True)
        if sys.stdout.isatty() if browser is None else browser:
            import threading
            import webbrowser

            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the child processes are stopped too
    serve(path, port, Limits(timeout, memory << 30), ready)
