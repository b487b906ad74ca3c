from __future__ import annotations

import json

import click


@click.command("schema")
def command() -> None:
    """Print the JSON Schema of YAML models, for editors."""
    from faultloom.formats.yaml.json_schema import json_schema

    click.echo(json.dumps(json_schema(), indent=1))
