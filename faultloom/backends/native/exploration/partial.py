"""The part of a state space that is nearest to the start, for bounds where the whole is too large."""

from __future__ import annotations

import numpy as np

from faultloom.backends.native.exploration.explorer import Explorer
from faultloom.backends.native.exploration.kernel import NO_MOVE
from faultloom.backends.native.exploration.storage import Storage
from faultloom.backends.native.exploration.store import ENTRIES, EXPANDED, ROWS, STATES
from faultloom.backends.native.space import StateSpace
from faultloom.metamodels.diagnostics import LimitExceeded


class PartialExplorer(Explorer):
    """At its limit it goes no further, and makes the states that still wait absorbing."""

    def explore_part(self) -> tuple[StateSpace, int]:
        """The space, and how many of its first states have their true successors."""
        self._expanded: int | None = None
        space = self._explore(self.initial_states().repacked(self.layout), firings=False)[0]
        return space, space.size if self._expanded is None else self._expanded

    def _advance(self, storage: Storage) -> None:
        try:
            super()._advance(storage)
        except LimitExceeded:
            self._expanded = int(storage.counters[EXPANDED])
            self._close(storage)

    def _close(self, storage: Storage) -> None:
        counters, arrays, discrete = storage.counters, storage.arrays, self.program.system.type.discrete
        waiting = np.arange(counters[EXPANDED], counters[STATES])
        count, rows, entries = len(waiting), int(counters[ROWS]), int(counters[ENTRIES])
        loops = count * discrete  # a discrete state needs a step to itself, and a timed one nothing
        additions = {
            "row_entries": (rows + 1, entries + np.arange(1, count + 1) * discrete),
            "row_moves": (rows, np.full(count, NO_MOVE)),
            "impulses": (rows * storage.rewards, np.zeros(count * storage.rewards)),
            "targets": (entries, waiting[:loops]),
            "weights": (entries, np.ones(loops)),
        }
        for name, (used, more) in additions.items():
            arrays[name] = np.concatenate([arrays[name][:used], more.astype(arrays[name].dtype)])
        arrays["state_rows"][waiting + 1] = rows + np.arange(1, count + 1)
        arrays["timed"][waiting] = not discrete
        counters[[EXPANDED, ROWS, ENTRIES]] = counters[STATES], rows + count, entries + loops
