"""What makes a function on the core a named and traced pass."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Concatenate, ParamSpec

from faultloom.metamodels.core.automata import System
from faultloom.transforms.engine import described
from faultloom.transforms.trace import Link, Stage

P = ParamSpec("P")
Linker = Callable[[str, str, str], None]  # records that a source became a target: source, role, target


@dataclass(frozen=True)
class CoreStage(Stage):
    model: System


def traced(rewrite: Callable[Concatenate[System, Linker, P], System]) -> Callable[Concatenate[System, P], CoreStage]:
    """The function's name is the pass's title and its links' rule. `explain` prints its docstring's first line."""
    name = described(rewrite)

    def run(system: System, /, *args: P.args, **kwargs: P.kwargs) -> CoreStage:
        links: list[Link] = []
        result = rewrite(system, lambda *ends: links.append(Link(name, *ends)), *args, **kwargs)
        return CoreStage(name.replace("_", " "), result, tuple(links))

    return run
