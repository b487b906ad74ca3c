"""Trace links: which rule made what from which element."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.model import Model

M = TypeVar("M", bound=Model)


@dataclass(frozen=True, slots=True)
class Link:
    """The rule or pass `rule` turned the element `source` into `target`, which plays `role` for it."""

    rule: str
    source: str
    role: str
    target: str


@dataclass(frozen=True)
class Stage:
    """The model after one pass, and the links from the model before it."""

    title: str
    model: Model
    links: tuple[Link, ...] = ()


@dataclass(frozen=True)
class Translation:
    """A model's way to the core. The first stage is the model itself, and the last is the core."""

    stages: tuple[Stage, ...]

    def last(self, kind: type[M]) -> M | None:
        """The last model of this class on the way, if there is one."""
        return next((stage.model for stage in reversed(self.stages) if isinstance(stage.model, kind)), None)

    @property
    def system(self) -> System:
        system = self.stages[-1].model
        assert isinstance(system, System)
        return system
