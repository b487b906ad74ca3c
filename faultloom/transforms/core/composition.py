"""Parallel composition and hiding of Markov reward automata, on their guarded commands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product

from faultloom.metamodels.core.automata import Clocked, Command, ModelType, Reward, Sync, System, Timed
from faultloom.metamodels.core.expressions import Var, all_of, substitution, total
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, suggestion
from faultloom.metamodels.naming_checks import listed
from faultloom.transforms.engine import Scope


def visible_actions(system: System) -> list[str]:
    return list(dict.fromkeys(sync.result for sync in system.syncs if sync.result is not None))


def hidden(system: System, actions: Collection[str]) -> System:
    """Nothing can synchronise with a hidden action, so it no longer waits for anything."""
    _require_actions(actions, visible_actions(system), "hide")
    return replace(system, syncs=tuple(Sync(s.parts) if s.result in actions else s for s in system.syncs))


def composed(systems: Sequence[System], on: Collection[str] | None) -> System:
    """An action in `on` (default: each shared one) fires in all the parts that have it at once. Like rewards add up."""
    owners = Counter(action for system in systems for action in visible_actions(system))
    shared = [action for action, count in owners.items() if count > 1]
    _require_actions(on or (), shared, "synchronise on")
    joint = shared if on is None else list(dict.fromkeys(on))
    parts = _apart(systems)
    syncs = [sync for part in parts for sync in part.syncs if sync.result not in joint]
    for action in joint:
        offers = [[sync for sync in part.syncs if sync.result == action] for part in parts]
        _require_one_timing(action, parts, offers)
        syncs += [Sync(sum((sync.parts for sync in chosen), ()), action) for chosen in product(*filter(None, offers))]
    rewards = dict.fromkeys(reward.id for part in parts for reward in part.rewards)
    lost = [named.name for system in systems for named in system.properties]
    message = f"the properties of the parts do not apply to the whole, and are left out: {listed(lost)}"
    return System(
        name="_".join(system.name for system in systems),
        warnings=(Diagnostic(code="properties-left-out", message=message, severity="warning"),) if lost else (),
        type=_joint_type(systems),
        variables=tuple(variable for part in parts for variable in part.variables),
        automata=tuple(automaton for part in parts for automaton in part.automata),
        syncs=tuple(syncs),
        initial=all_of(part.initial for part in parts),
        labels={name: condition for part in parts for name, condition in part.labels.items()},
        rewards=tuple(
            Reward(id=name, state=total(reward.state for part in parts for reward in part.rewards if reward.id == name))
            for name in rewards
        ),
    )


def _require_actions(actions: Collection[str], known: Sequence[str], purpose: str) -> None:
    for action in actions:
        if action not in known:
            hint = suggestion(action, known, f"those that can be are: {listed(known) or 'none'}")
            raise ModelError.of("unknown-action", f"there is no action '{action}' to {purpose}", hint)


def _require_one_timing(action: str, parts: Sequence[System], offers: Sequence[Sequence[Sync]]) -> None:
    timings = {
        type(command)
        for part, syncs in zip(parts, offers, strict=True)
        for automaton in part.automata
        for command in automaton.commands
        if any((automaton.id, command.action) in sync.parts for sync in syncs)
    }
    if len(timings) > 1:
        message = f"the action '{action}' has a rate in one part and none in another"
        raise ModelError.of("mixed-timing", message, "give it a rate in all parts or in none")


def _joint_type(systems: Sequence[System]) -> ModelType:
    types = {system.type for system in systems}
    if len(types) > 1 and any(kind.discrete for kind in types):
        message = f"models of the types {listed(sorted(kind.value for kind in types))} cannot be composed"
        raise ModelError.of("mixed-types", message, "compose CTMCs and Markov automata, or models of one discrete type")
    return types.pop() if len(types) == 1 else ModelType.MA


def _apart(systems: Sequence[System]) -> list[System]:
    """A variable, automaton or label whose name another part uses too gets its part's number: x_1, x_2."""

    def names(system: System) -> list[tuple[str, str]]:
        groups = {"variable": [v.id for v in system.variables], "automaton": [a.id for a in system.automata]}
        return [(kind, name) for kind, group in (groups | {"label": list(system.labels)}).items() for name in group]

    uses = Counter(key for system in systems for key in names(system))
    scope = Scope()
    for name in {name for _, name in uses}:
        scope.fresh(name)
    return [
        _renamed(system, {key: scope.fresh(f"{key[1]}_{number}") if uses[key] > 1 else key[1] for key in names(system)})
        for number, system in enumerate(systems, 1)
    ]


def _renamed(system: System, new: dict[tuple[str, str], str]) -> System:
    image = substitution({each.ref: Var(new["variable", each.id], each.sort) for each in system.variables})

    def command(old: Command) -> Command:
        branches = tuple(
            replace(
                branch,
                weight=image(branch.weight),
                updates=tuple((new["variable", name], image(value)) for name, value in branch.updates),
                impulses=tuple((name, image(amount)) for name, amount in branch.impulses),
            )
            for branch in old.branches
        )
        if isinstance(old, Timed):
            old = replace(old, rate=image(old.rate))
        elif isinstance(old, Clocked):
            old = replace(old, delay=image(old.delay))
        return replace(old, guard=image(old.guard), branches=branches)

    return replace(
        system,
        variables=tuple(replace(each, id=new["variable", each.id]) for each in system.variables),
        automata=tuple(
            replace(each, id=new["automaton", each.id], commands=tuple(map(command, each.commands)))
            for each in system.automata
        ),
        syncs=tuple(
            Sync(tuple((new["automaton", name], action) for name, action in sync.parts), sync.result)
            for sync in system.syncs
        ),
        initial=image(system.initial),
        labels={new["label", name]: image(condition) for name, condition in system.labels.items()},
        rewards=tuple(replace(reward, state=image(reward.state)) for reward in system.rewards),
    )
