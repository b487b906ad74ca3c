"""MDPN to guarded commands. One decision and one move of all components make exactly one step.

Where the components move independently, each becomes an automaton. Any other net is written out marking by marking.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from faultloom.metamodels.core.automata import ModelType, Reward, System
from faultloom.metamodels.core.expressions import Var, as_number, substitute
from faultloom.metamodels.core.labels import FAILED, STEPS_DOWN
from faultloom.metamodels.decision.mdpn import Mdpn
from faultloom.transforms.engine import TranslationRule, apply_rules
from faultloom.transforms.mdpn_to_core.components import ComponentAsAutomaton, decisions_as_syncs
from faultloom.transforms.mdpn_to_core.markings import steps_by_marking
from faultloom.transforms.mdpn_to_core.plan import Plan
from faultloom.transforms.mdpn_to_core.scope import ImpliedPlace, KeptPlace, StepScope
from faultloom.transforms.net_to_core import RewardOnBranches
from faultloom.transforms.trace import Stage

_PLACE_RULES: tuple[TranslationRule[Any, Any], ...] = (KeptPlace(), ImpliedPlace())


def mdpn_to_core(model: Mdpn) -> Stage:
    core = StepScope(model)
    apply_rules([RewardOnBranches()], model.rewards, core)
    plan = Plan.of(core)
    core.implied = plan.implied if plan else {}
    apply_rules(_PLACE_RULES, model.places, core)
    if plan:
        decisions_as_syncs(plan, core)
        apply_rules([ComponentAsAutomaton()], plan.components, core)
    else:
        steps_by_marking(core)
    labels = {name: substitute(core.bound(condition), core.implied) for name, condition in model.labels.items()}
    rewards = [replace(reward, state=substitute(reward.state, core.implied)) for reward in core.rewards]
    if FAILED in labels:
        rewards.append(Reward(id=STEPS_DOWN, state=as_number(labels[FAILED])))
    system = System(
        name=model.name,
        span=model.span,
        parameters=model.parameters,
        type=ModelType.MDP,
        variables=tuple(core.variables),
        automata=tuple(core.automata),
        syncs=tuple(core.syncs),
        labels=labels,
        rewards=tuple(rewards),
        formulas={place.id: value for place, value in core.implied.items() if isinstance(place, Var)},
    )
    return Stage("decision net to guarded commands", system, tuple(core.links))
