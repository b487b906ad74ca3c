"""The core under construction, and the rules for places."""

from __future__ import annotations

from collections.abc import Mapping

from faultloom.metamodels.core.automata import Automaton, Sync
from faultloom.metamodels.core.expressions import Expr, Op, Var, all_of, apply
from faultloom.metamodels.decision.mdpn import Mdpn
from faultloom.metamodels.net.net import Place
from faultloom.transforms.engine import TranslationRule, unless
from faultloom.transforms.net_to_core import CoreScope, PlaceAsVariable

DECIDES = "decision"  # the role of a command for each transition that the decision fires

Shift = tuple[tuple[str, int], ...]  # what a decision adds to the places that concern one component


class StepScope(CoreScope):
    def __init__(self, model: Mdpn) -> None:
        super().__init__(model.parts())
        self.model = model
        self.bounds = {place.id: place.bound for place in model.places}
        self.implied: dict[Expr, Expr] = {}  # places that follow from others, and need no variable
        self.automata: list[Automaton] = []
        self.syncs: list[Sync] = []
        self.actions: dict[str, dict[Shift, str]] = {}

    def action(self, component: str, shift: Shift) -> str:
        """The action by which a component moves after the decisions that have this effect on it."""
        known = self.actions.setdefault(component, {})
        return known.setdefault(shift, f"move_{len(known)}")


def holding(marking: Mapping[str, int]) -> Expr:
    return all_of(apply(Op.EQ, Var(place), tokens) for place, tokens in marking.items())


def follows_from_others(place: Place, core: StepScope) -> bool:
    return Var(place.id) in core.implied


class KeptPlace(PlaceAsVariable):
    """A place becomes a variable that holds its number of tokens between two steps."""

    conditions = (unless(follows_from_others),)


class ImpliedPlace(TranslationRule[Place, StepScope]):
    """A place that several components fill becomes a formula, if an invariant gives it from the other places."""

    pattern = Place
    conditions = (follows_from_others,)

    def declare(self, place: Place, core: StepScope) -> None:
        core.link(place.id, "formula", place.id)
