"""A Markov automaton without real choices as a CTMC, state by state.

Each choice takes its first option. That is sound if every other option leads to the same distribution over the classes
of states that labels, rewards and properties cannot tell apart, which is checked.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from faultloom.backends.arrays import Floats, Ints, Mask
from faultloom.backends.lumping import Moves, numbered, rounded
from faultloom.backends.native.space import StateSpace
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr
from faultloom.transforms.core.vanishing import no_chain

_MAX_SQUARINGS = 40
_DIGITS = 11  # that rates must share: those that were folded along different paths differ in their last ones


class Chain:
    """`rates` and `impulses` hold for each timed state, with all that follows a transition at once folded in."""

    def __init__(self, system: System, space: StateSpace) -> None:
        self.system, self.space, self.size = system, space, space.size
        shape = len(space.row_entries) - 1, self.size
        self.rows = csr_array((space.weights, space.targets, space.row_entries), shape=shape)
        self.first = space.state_rows[:-1]
        self.owners = np.repeat(np.arange(self.size), np.diff(space.state_rows))
        self.sources = np.repeat(self.owners, np.diff(space.row_entries))
        self.settled, self.on_the_way = self._settle()
        self.outcomes = self.rows @ self.settled
        self.earned = {name: space.impulses[name] + self.rows @ way for name, way in self.on_the_way.items()}
        self.rates = csr_array(self.outcomes[self.first])

    def _settle(self) -> tuple[csr_array, dict[str, Floats]]:
        """From each state: where time passes next, and the impulses until then."""
        space, vanishing = self.space, ~self.space.timed
        step = csr_array(diags_array(vanishing * 1.0) @ self.rows[self.first] + diags_array(space.timed * 1.0))
        earned = {name: np.where(vanishing, amounts[self.first], 0.0) for name, amounts in space.impulses.items()}
        for _ in range(_MAX_SQUARINGS):
            step.eliminate_zeros()
            if not vanishing[step.indices].any():
                return step, earned
            earned = {name: amounts + step @ amounts for name, amounts in earned.items()}
            step = csr_array(step @ step)
        stuck = space.valuations.describe_state(int(step.indices[vanishing[step.indices]][0]))
        raise no_chain(f"time never passes again after the state [{stuck}]", self.system)

    def check_lasting(self, conditions: Sequence[Expr]) -> None:
        space, sources = self.space, self.sources
        for condition in conditions:
            holds = space.valuations.evaluate(condition).astype(bool)
            for state in sources[~space.timed[sources] & holds[sources] & ~holds[space.targets]][:1]:
                where = space.valuations.describe_state(int(state))
                reason = f"a condition of a property holds for no length of time in the state [{where}]"
                raise no_chain(reason, self.system)

    def check_earned_before(self, reward: str, goal: Expr) -> None:
        late = (self.space.valuations.evaluate(goal).astype(bool) & ~self.space.timed)[self.owners]
        if self.space.impulses[reward][late].any():
            reason = f"the reward '{reward}' is earned at the moment of a property's goal, but after it"
            raise no_chain(reason, self.system)

    def lumped(self, observed: Sequence[Expr], rewards: Sequence[str]) -> tuple[csr_array, csr_array]:
        """`rates` and `settled` with the first state of each class standing for the class. Refuses a real choice."""
        classes = self._classes(observed, rewards)
        if len(self.owners) > self.size:
            self._check_choices(classes, rewards)
        size, leaders = self.size, np.unique(classes, return_index=True)[1]
        merge = csr_array((np.ones(size), (np.arange(size), leaders[classes])), shape=(size, size))
        return csr_array(self.rates @ merge), csr_array(self.settled @ merge)

    def _check_choices(self, classes: Ints, rewards: Sequence[str]) -> None:
        space, leading = self.space, self.first[self.owners]
        outcomes = _moves(self.owners, self.outcomes).hashes(classes)
        differs = (outcomes != outcomes[leading]) | self._may_loop()
        for reward in rewards:
            differs |= ~np.isclose(self.earned[reward], self.earned[reward][leading], rtol=1e-10, atol=0)
        for row in np.flatnonzero(differs & (np.arange(len(leading)) != leading))[:1]:
            one, other = (space.valuations.describe_row(int(each)) for each in (leading[row], row))
            where = space.valuations.describe_state(int(self.owners[row]))
            reason = f"this model has a real choice between '{one}' and '{other}', in the state [{where}]"
            raise no_chain(reason, self.system)

    def _may_loop(self) -> Mask:
        """The rows of states on a cycle in which no time passes: a choice there might stop time."""
        space, sources = self.space, self.sources
        instant = ~space.timed[sources]
        sources, targets = sources[instant], space.targets[instant]
        graph = csr_array((np.ones(len(sources)), (sources, targets)), shape=(self.size, self.size))
        component = connected_components(graph, connection="strong")[1]
        return np.isin(self.owners, sources[component[sources] == component[targets]])

    def _classes(self, observed: Sequence[Expr], rewards: Sequence[str]) -> Ints:
        """The coarsest lumping of the timed states that keeps what is observed."""
        columns = [self.space.timed, *map(self.space.valuations.evaluate, observed)]
        columns += [self.earned[reward][self.first] for reward in rewards]
        timed_rates = csr_array(diags_array(self.space.timed * 1.0) @ self.rates)
        shown = numbered([rounded(np.where(self.space.timed, column, 0.0), _DIGITS) for column in columns])
        return _moves(np.arange(self.size), timed_rates).lumped(shown)


def _moves(owners: Ints, matrix: csr_array) -> Moves:
    return Moves(owners, matrix.indptr, matrix.indices, matrix.data, _DIGITS)


def entries(matrix: csr_array, row: int) -> list[tuple[int, float]]:
    part = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return sorted(zip(matrix.indices[part].tolist(), matrix.data[part].tolist(), strict=True))
