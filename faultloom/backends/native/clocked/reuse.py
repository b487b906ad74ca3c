"""What does not depend on rates, kept for systems that differ in nothing else, as the points of a study do."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from threading import Lock
from weakref import WeakKeyDictionary

from faultloom.backends.native.clocked.chains import Chain, Handover
from faultloom.backends.native.exploration.packing import Layout
from faultloom.backends.native.exploration.reuse import SpaceCache, cache_for
from faultloom.metamodels.core.automata import System

_MOST = 4_000_000  # entries and states, in the whole process


@dataclass
class PhaseCache:
    """Keys begin with the layout and the states that were explored from."""

    firings: dict[Hashable, tuple[Handover, Layout]] = field(default_factory=dict)  # with the layout afterwards
    chains: dict[Hashable, Chain] = field(default_factory=dict)  # those that cannot be left and have no impulses
    size: int = 0

    def admits(self, size: int) -> bool:
        """Whether there is room, which is then taken."""
        with _LOCK:
            if sum(cache.size for cache in _CACHES.values()) + size > _MOST:
                for other in [spaces for spaces, cache in _CACHES.items() if cache is not self]:
                    del _CACHES[other]
            self.size += size
            return self.size <= _MOST


_CACHES: WeakKeyDictionary[SpaceCache, PhaseCache] = WeakKeyDictionary()
_LOCK = Lock()


def phase_cache_for(system: System, options: Sequence[Hashable]) -> PhaseCache | None:
    """None at the first visit, so that a single run keeps nothing."""
    spaces = cache_for(system, (PhaseCache, *options))
    with _LOCK:
        return _CACHES.setdefault(spaces, PhaseCache()) if spaces.visits > 1 else None
