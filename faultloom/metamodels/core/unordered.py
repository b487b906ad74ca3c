"""A core in which clocks that are due together have no order, as those of a user's net have none."""

from __future__ import annotations

from dataclasses import dataclass, fields

from faultloom.metamodels.core.automata import System


@dataclass(frozen=True, kw_only=True)
class UnorderedSystem(System):
    """It has a meaning only where every order of such clocks has the same outcome."""

    @classmethod
    def of(cls, system: System) -> UnorderedSystem:
        return cls(**{field.name: getattr(system, field.name) for field in fields(system)})
