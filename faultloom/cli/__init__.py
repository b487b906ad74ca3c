"""The command line: finds the subcommands, and turns refusals into messages and exit statuses."""

from __future__ import annotations

import pkgutil
from importlib import import_module

import click

from faultloom import ModelError, __version__
from faultloom.cli import commands


class _Commands(click.Group):
    """Imports a subcommand only when it is used, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except ModelError as error:
            click.echo(str(error), err=True)
        except MemoryError:
            click.echo("error[memory]: out of memory\n  hint: solve a smaller model, or lower --max-states", err=True)
        raise click.exceptions.Exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="faultloom")
def main() -> None:
    """Translate, solve and cross-validate fault trees, stochastic nets and Markov models."""
