"""What other packages have added. It is looked up only when nothing built in fits, since that takes time."""

from __future__ import annotations

from functools import cache


@cache
def installed(group: str) -> dict[str, str]:
    """The modules of `readers`, `rules` or `backends`, by name."""
    from importlib.metadata import entry_points

    return {entry.name: entry.module for entry in entry_points(group=f"faultloom.{group}")}
