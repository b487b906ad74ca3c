"""An explored model as sparse arrays: what exploration hands to the numerical methods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from faultloom.backends.arrays import Floats, Indices, Mask, Offsets
from faultloom.metamodels.core.expressions import Expr


class Valuations(Protocol):
    """What the numbered states and rows mean."""

    def evaluate(self, expr: Expr, leaves: Mapping[Expr, NDArray[Any]] | None = None) -> NDArray[Any]:
        """The expression in every state: Booleans or floats. `leaves` gives the arrays of nested queries."""

    def values(self, state: int) -> dict[str, int]:
        """Each variable's value."""

    def describe_state(self, state: int) -> str:
        """The state in the user's names."""

    def describe_row(self, row: int) -> str:
        """The choice in the user's names."""


@dataclass(frozen=True, kw_only=True)
class StateSpace:
    """States own rows, and rows own entries. Every state has a row; every weight is positive.

    A timed state has one row, of rates, which is empty if nothing can happen and may hold a self-loop.
    Any other state has a row of probabilities for each choice: it takes one step if `discrete`, else no time.
    In a discrete model no state is timed, and a state in which nothing can happen loops.
    """

    discrete: bool
    state_rows: Offsets  # state s owns rows state_rows[s] to state_rows[s + 1]
    row_entries: Offsets
    targets: Indices
    weights: Floats
    timed: Mask
    initial: Indices
    # For each reward and row, the sum of weight times impulse: a rate in a timed row, else an expectation.
    impulses: Mapping[str, Floats]
    valuations: Valuations

    @property
    def size(self) -> int:
        return len(self.timed)

    @property
    def has_choices(self) -> bool:
        return len(self.row_entries) - 1 > self.size
