"""The states in which the future is independent of the past: just after a firing or a start, or with no clock running.

Each is a node, known by its valuation and the times left on its clocks. Nodes that were found together form a block.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.chains import Chain, Handover
from faultloom.backends.native.clocked.dates import Timers, next_due
from faultloom.backends.native.clocked.phases import Phases
from faultloom.backends.native.exploration.packing import States, Words, distinct
from faultloom.backends.native.methods.sparse import Sparse

HIT, MISS = 0, 1  # the nodes at which runs end
_MOST_BLOCKS = 20_000
_MOST_ALIKE = 5000  # blocks with the same timers; so many point to a counter that grows for ever


@dataclass(frozen=True)
class Link:
    """A handover with its arrivals as nodes."""

    handover: Handover
    nodes: list[Words]
    timers: list[Timers]

    def matrix(self, width: int) -> Sparse:
        """From its sources to all nodes."""
        ended = self.handover.ended
        rows, columns = np.nonzero(ended)
        parts = [(rows, columns, ended[rows, columns])]
        for arrival, nodes in zip(self.handover.arrivals, self.nodes, strict=True):
            parts.append((arrival.matrix.rows.astype(int), nodes[arrival.matrix.targets], arrival.matrix.weights))
        sources, targets, weights = map(np.concatenate, zip(*parts, strict=True))
        return Sparse.of(sources, targets, weights, (len(ended), width))


@dataclass(frozen=True)
class Block:
    """The seeds of the chain are the nodes from `first` on. With no clock running, all its states are."""

    first: int
    chain: Chain
    timers: Timers
    leaving: Link
    firing: Link | None

    @property
    def span(self) -> Fraction | None:
        return next_due(self.timers)

    @property
    def height(self) -> int:
        return self.chain.size if self.firing is None else self.chain.seeds


class Renewals:
    def __init__(self, phases: Phases, beginning: Handover, known: Mapping[Timers, States] | None = None) -> None:
        self.phases = phases
        self.size = 2
        self.blocks: list[Block] = []
        self._layout = phases.explorer.layout
        self._numbers: dict[Timers, dict[bytes, int]] = defaultdict(dict)
        self._found: list[tuple[int, Chain, Timers]] = []
        self._states = 0
        self._alike: Counter[Timers] = Counter()
        for timers, seeds in (known or {}).items():
            self._nodes(seeds, timers)
        self.beginning = self._link(beginning, (None,) * len(phases.clocks), Fraction(0))
        for first, chain, timers in self._found:  # it grows meanwhile
            span = next_due(timers)
            firing = None if span is None else self._link(phases.firing(chain, timers, span), timers, span)
            self.blocks.append(Block(first, chain, timers, self._link(chain.leaving, timers, Fraction(0)), firing))

    def merged(self) -> Renewals:
        """The same nodes in one block for each setting of the timers. Blocks' chains overlap, so this saves work."""
        groups: dict[Timers, list[States]] = defaultdict(list)
        for block in self.blocks:
            groups[block.timers].append(block.chain.states.take(slice(block.chain.seeds)))
        known = {timers: distinct(self.phases.explorer.layout, seeds)[0] for timers, seeds in groups.items()}
        return self if len(known) == len(self.blocks) else Renewals(self.phases, self.beginning.handover, known)

    @property
    def entries(self) -> int:
        """The size of the matrices that take the blocks' nodes to the end of their spans."""
        return sum(block.height * block.chain.size for block in self.blocks if block.firing)

    def _link(self, handover: Handover, before: Timers, elapsed: Fraction) -> Link:
        timers = [arrival.timers(before, elapsed) for arrival in handover.arrivals]
        nodes = [self._nodes(arrival.seeds, left) for arrival, left in zip(handover.arrivals, timers, strict=True)]
        return Link(handover, nodes, timers)

    def _nodes(self, seeds: States, timers: Timers) -> Words:
        nodes = np.array([self._numbers[timers].get(key, -1) for key in self._keys(seeds)], np.int64)
        if (new := nodes < 0).any():
            chain = self.phases.chain(seeds.take(new))
            members = chain.states if next_due(timers) is None else chain.states.take(slice(chain.seeds))
            nodes[new] = self.size + np.arange(chain.seeds)
            keys = self._keys(members)
            self._numbers[timers].update(zip(keys, range(self.size, self.size + len(members)), strict=True))
            self._found.append((self.size, chain, timers))
            self.size += len(members)
            self._states += chain.size
            self._alike[timers] += 1
            endless = len(self._found) > _MOST_BLOCKS or self._alike[timers] > _MOST_ALIKE
            if endless or self._states > self.phases.settings.max_states:
                running = [clock for clock, left in zip(self.phases.clocks, timers, strict=True) if left is not None]
                raise refusals.too_much(
                    f"the phases of {refusals.names(running or self.phases.clocks)} have not begun to repeat after "
                    f"{len(self._found):,} of them with {self._states:,} states, such as {seeds.describe_state(0)}"
                )
        return nodes

    def _keys(self, states: States) -> list[bytes]:
        layout = self.phases.explorer.layout
        if layout is not self._layout:
            for timers, numbers in self._numbers.items():
                old = np.frombuffer(b"".join(numbers), np.int64).reshape(-1, self._layout.words)
                renamed = _as_bytes(States(self._layout, old).repacked(layout))
                self._numbers[timers] = dict(zip(renamed, numbers.values(), strict=True))
            self._layout = layout
        return _as_bytes(states.repacked(layout))


def _as_bytes(states: States) -> list[bytes]:
    keys: list[bytes] = np.ascontiguousarray(states.keys).view(f"V{8 * states.layout.words}").ravel().tolist()
    return keys
