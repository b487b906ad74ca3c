"""The explorer of the guarded-command core.

`tables` turns a system into arrays, `kernel` expands states from them, and `explorer` drives it. The kernel is
one source: it is interpreted for small models and compiled by numba, once for all models, for large ones.
"""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.backends.native.exploration.explorer import Explorer
from faultloom.backends.native.space import StateSpace
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import FALSE, Expr
from faultloom.metamodels.settings import Settings

__all__ = ["Explorer", "count_states", "explore"]


def explore(
    system: System,
    settings: Settings,
    *,
    observed: Sequence[Expr] = (),
    stop: Expr = FALSE,
    rewards: Sequence[str] = (),
    keep_vanishing: bool = False,
) -> StateSpace:
    """The reachable states, with the impulses of the named `rewards`. States that satisfy `stop` are absorbing.

    Unless `keep_vanishing`, a vanishing state with one successor is passed over where no path then shows another
    sequence of values of the `observed` expressions, repeats aside. A clocked command is refused.
    """
    explorer = Explorer(system, settings, observed=observed, stop=stop, rewards=rewards, keep_vanishing=keep_vanishing)
    return explorer.explore()


def count_states(system: System, settings: Settings) -> int:
    """The number of reachable states, vanishing ones too. A clocked command may fire wherever time passes."""
    return Explorer(system, settings, keep_vanishing=True, clocks_fire=True).count()
