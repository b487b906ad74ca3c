"""The route for trees with identical units: states that differ only in which unit is which are solved as one."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.metamodels.core.queries import Direction, Property
from faultloom.metamodels.decision.ndrft import Ndrft
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.symmetry import TreeGraph
from faultloom.solving.kinds import lowered
from faultloom.solving.planner import result_of
from faultloom.solving.policies.core_view import CoreView
from faultloom.solving.policies.measures import step_formula
from faultloom.solving.results import Question, Result
from faultloom.transforms.ndrft_to_mdpn import IS_DOWN, REPAIRING, STAGE


def by_symmetry(model: Ndrft, questions: Sequence[Question], settings: Settings) -> dict[Question, Result]:
    """No answers if the tree has no identical units."""
    if not any(TreeGraph(model.graph).symmetries()):
        return {}
    from faultloom.backends.native.symmetry import solve_sorted

    translation = lowered(model, questions, settings)
    view, system = CoreView(translation), translation.system
    parts = view.images
    swaps = [
        {
            parts[name, role]: parts[twin, role]
            for name, twin in image.items()
            for role in (IS_DOWN, STAGE, REPAIRING)
            if (name, role) in parts
        }
        for _, _, image in TreeGraph(view.tree.graph).symmetries()
    ]
    if not any(swaps):
        return {}
    asked = [Property(str(each), step_formula(system, each, side)) for each in questions for side in Direction]
    estimates = solve_sorted(system, asked, [swap for swap in swaps if swap], settings)
    return {
        question: result_of(question, least, most, settings)
        for question, least, most in zip(questions, estimates[0::2], estimates[1::2], strict=True)
    }
