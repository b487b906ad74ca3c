"""Places whose tokens follow from those of others, such as a pool of crews from the repairs that hold them."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction

from faultloom.metamodels.core.expressions import Const, Expr, Op, Var, apply, total, value_of
from faultloom.transforms.mdpn_to_core.scope import StepScope

Vector = dict[tuple[bool, str], Fraction]  # a place's change by each transition (True), and its make-up in places


def implied_places(wanted: Collection[str], core: StepScope) -> dict[Expr, Expr]:
    """Those of the wanted places that are whole linear combinations of unwanted ones, by Gaussian elimination."""
    rows = _incidence(core)
    initial = {place.id: int(value_of(core.count(place.tokens)) or 0) for place in core.model.places}
    basis: dict[tuple[bool, str], Vector] = {}
    implied: dict[Expr, Expr] = {}
    for place in sorted(rows, key=wanted.__contains__):
        row = rows[place]
        for pivot, other in basis.items():
            if factor := row.get(pivot, 0) / other[pivot]:
                row = {key: value for key in row | other if (value := row.get(key, 0) - factor * other.get(key, 0))}
        changing = next((key for key in row if key[0]), None)
        if place not in wanted and changing:
            basis[changing] = row
        elif place in wanted and not changing and all(value.denominator == 1 for value in row.values()):
            constant = sum(int(value) * initial[name] for (_, name), value in row.items())
            held = total(apply(Op.MUL, int(value), Var(name)) for (_, name), value in row.items() if name != place)
            implied[Var(place)] = apply(Op.SUB, constant, held)
    return implied


def _incidence(core: StepScope) -> dict[str, Vector]:
    """For the places whose arcs are all constant."""
    rows: dict[str, Vector] = {place.id: {(False, place.id): Fraction(1)} for place in core.model.places}
    for move in core.net.transitions:
        for sign, arcs in ((-1, move.inputs), (1, move.outputs)):
            for place, count in core.tokens(arcs).items():
                if not isinstance(count, Const):
                    rows.pop(place, None)
                elif place in rows:
                    rows[place][True, move.id] = rows[place].get((True, move.id), 0) + sign * Fraction(count.value)
    return {place: {key: value for key, value in row.items() if value} for place, row in rows.items()}
