"""States as rows of packed words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloom.backends.arrays import Floats
from faultloom.backends.native.exploration.guards import LARGEST, Range
from faultloom.backends.native.exploration.vectorised import evaluate_all
from faultloom.metamodels.core.automata import Variable
from faultloom.metamodels.core.expressions import Expr, Sort, Var
from faultloom.metamodels.diagnostics import ModelError

WORD = 62  # bits in use, so that Python's integers and the machine's agree on every word
Words = NDArray[np.int64]
HIDDEN = "\n"  # begins the id of a variable that a solver adds for itself; no reader produces one
_WIDEST_AT_FIRST = 20
_NAMES_SHOWN = 24


def declared_range(variable: Variable) -> Range:
    if variable.sort is Sort.BOOL:
        return 0, 1
    lower = -LARGEST if variable.lower is None else max(variable.lower, -LARGEST)
    return lower, LARGEST if variable.upper is None else min(variable.upper, LARGEST)


class Layout:
    """Where each variable lies: `fields` has a row of word, shift, mask and least value for each."""

    def __init__(self, variables: Sequence[Variable], words: list[int], widths: list[int], bases: list[int]) -> None:
        self.variables = variables
        self.index = {variable.id: number for number, variable in enumerate(variables)}
        self._words, self._widths, self._bases = words, widths, bases
        self._used = [0] * (max(words, default=0) + 1)
        fields = []
        for word, width, base in zip(words, widths, bases, strict=True):
            fields.append((word, self._used[word], (1 << width) - 1, base))
            self._used[word] += width
        self.fields: Words = np.array(fields, np.int64).reshape(-1, 4)
        self.words = len(self._used)

    @classmethod
    def of(cls, variables: Sequence[Variable]) -> Layout:
        """Room for each declared range; a variable with none, or a vast one, starts narrow."""
        words, widths, bases = [], [], []
        word = used = 0
        for variable in variables:
            lower, upper = declared_range(variable)
            width = (upper - lower).bit_length()
            if width > _WIDEST_AT_FIRST:
                start = variable.initial or 0
                lower = lower if abs(start - lower) < 1 << _WIDEST_AT_FIRST else start
                width = max(2, (start - lower).bit_length())
            if used + width > WORD:
                word, used = word + 1, 0
            used += width
            words.append(word)
            widths.append(width)
            bases.append(lower)
        return cls(variables, words, widths, bases)

    def holding(self, variable: int, least: int, most: int) -> Layout:
        """This layout, or a wider one, in which the variable can take these values too."""
        base, width = self._bases[variable], self._widths[variable]
        top = min(base + (1 << width) - 1, LARGEST)
        if base <= least and most <= top:
            return self
        words, widths, bases = self._words.copy(), self._widths.copy(), self._bases.copy()
        if least < base:
            bases[variable] = max(least - (top - least), declared_range(self.variables[variable])[0])
        widths[variable] = min((max(most, top) - bases[variable]).bit_length() + 1, LARGEST.bit_length() + 1)
        if self._used[words[variable]] + widths[variable] - width > WORD:
            roomy = (word for word, used in enumerate(self._used) if used + widths[variable] <= WORD)
            words[variable] = next(roomy, self.words)
        return Layout(self.variables, words, widths, bases)

    def owners(self) -> Words:
        """The variable to which each bit of a state belongs."""
        owners = np.zeros(self.words * WORD, np.int64)
        for variable, (word, shift, mask, _) in enumerate(self.fields.tolist()):
            owners[word * WORD + shift : word * WORD + shift + mask.bit_length()] = variable
        return owners

    def read(self, keys: Words, variable: int) -> Words:
        word, shift, mask, base = self.fields[variable].tolist()
        values: Words = (keys[:, word] >> shift & mask) + base
        return values

    def write(self, keys: Words, variable: int, values: Words | int) -> None:
        word, shift, mask, base = self.fields[variable].tolist()
        keys[:, word] = keys[:, word] & ~(mask << shift) | (values - base) << shift


@dataclass(frozen=True)
class States:
    """Some states, one in each row of `keys`."""

    layout: Layout
    keys: Words

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def fingerprint(self) -> tuple[bytes, bytes]:
        """Equal for the same states in the same order and layout."""
        return self.layout.fields.tobytes(), self.keys.tobytes()

    def take(self, which: NDArray[Any] | slice) -> States:
        return States(self.layout, self.keys[which])

    def column(self, name: str) -> Words:
        return self.layout.read(self.keys, self.layout.index[name])

    def assigned(self, values: Mapping[str, Words | int]) -> States:
        """The same states with other values, which must fit, for some variables."""
        keys = self.keys.copy()
        for name, value in values.items():
            self.layout.write(keys, self.layout.index[name], value)
        return States(self.layout, keys)

    def repacked(self, layout: Layout) -> States:
        """The same states in a wider layout."""
        if layout is self.layout:
            return self
        keys = np.zeros((len(self), layout.words), np.int64)
        keys[:, : self.layout.words] = self.keys
        moved = np.flatnonzero((layout.fields != self.layout.fields).any(axis=1)).tolist()
        for variable in moved:
            self.layout.write(keys, variable, int(self.layout.fields[variable, 3]))
        for variable in moved:
            layout.write(keys, variable, self.layout.read(self.keys, variable))
        return States(layout, keys)

    def numbers(self, expr: Expr) -> Floats:
        """The expression in every state: NaN where it is undefined, and 0 or 1 for a condition."""
        return evaluate_all(expr, len(self), self._leaf)

    def _leaf(self, node: Expr, part: slice) -> NDArray[Any]:
        if isinstance(node, Var) and node.id in self.layout.index:
            return self.take(part).column(node.id)
        name = getattr(node, "id", "a nested query")
        raise ModelError.of("undefined-name", f"'{name}' has no value in a state", "correct the name")

    def evaluate(self, expr: Expr) -> NDArray[Any]:
        """The expression in every state: Booleans or floats. It is refused where it is undefined."""
        values = self.numbers(expr)
        if (undefined := np.isnan(values)).any():
            message = f"a measure or reward is undefined in the state {self.describe_state(int(undefined.argmax()))}"
            raise ModelError.of("undefined-value", message, "look for a division by zero")
        return values != 0 if expr.sort is Sort.BOOL else values

    def values(self, state: int) -> dict[str, int]:
        word, shift, mask, base = self.layout.fields.T
        return dict(zip(self.layout.index, ((self.keys[state, word] >> shift & mask) + base).tolist(), strict=True))

    def describe_state(self, state: int) -> str:
        """The variables that are not 0, in the user's names."""
        values = self.values(state)
        shown = [
            f"{each.label or each.id} = {values[each.id]}"
            for each in self.layout.variables
            if values[each.id] and not each.id.startswith(HIDDEN)
        ]
        if len(shown) > _NAMES_SHOWN:
            shown[_NAMES_SHOWN:] = [f"and {len(shown) - _NAMES_SHOWN} more"]
        return f"({', '.join(shown) or 'all 0'})"


def pack(layout: Layout, columns: Mapping[str, Words | int], count: int) -> States:
    """States from the values of every variable, in a layout that is widened if need be."""
    for name, values in columns.items():
        ends = (values, values) if isinstance(values, int) else (int(values.min()), int(values.max()))
        layout = layout.holding(layout.index[name], *ends)
    shared = [0] * layout.words
    for name, (word, shift, _, base) in zip(layout.index, layout.fields.tolist(), strict=True):
        if isinstance(value := columns[name], int):
            shared[word] |= (value - base) << shift
    states = States(layout, np.tile(np.array(shared, np.int64), (count, 1)))
    return states.assigned({name: values for name, values in columns.items() if not isinstance(values, int)})


def distinct(layout: Layout, groups: Sequence[States]) -> tuple[States, NDArray[np.intp]]:
    """The states of all the groups once each, sorted, and the new number of each old state."""
    keys = np.concatenate([group.repacked(layout).keys for group in groups])
    order = np.lexsort(keys.T)
    keys = keys[order]
    first = np.ones(len(keys), bool)
    first[1:] = (keys[1:] != keys[:-1]).any(axis=1)
    numbers = np.empty(len(keys), np.intp)
    numbers[order] = np.cumsum(first) - 1
    return States(layout, keys[first]), numbers
