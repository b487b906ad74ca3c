"""Impulses that belong to a command, and not to its outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from faultloom.metamodels.core.automata import Command, System, Timed, summed
from faultloom.metamodels.core.expressions import ONE, ZERO, Op, apply, ite
from faultloom.metamodels.core.queries import queries_in
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.transforms.core.passes import Linker, traced


@traced
def split_outcomes(system: System, link: Linker) -> System:
    """A command with a rate whose outcomes earn differently becomes one for each outcome.

    Assumes that weights are probabilities. Keeps the states and every value.
    """

    def parts(command: Command) -> Iterator[Command]:
        if not isinstance(command, Timed) or len({branch.impulses for branch in command.branches}) == 1:
            yield command
            return
        link(command.id, "split", command.id)
        for each in command.branches:
            yield replace(command, rate=apply(Op.MUL, command.rate, each.weight), branches=(replace(each, weight=ONE),))

    return system.with_commands(parts)


@traced
def average_impulses(system: System, link: Linker) -> System:
    """Where the outcomes of a command earn differently, each earns their mean.

    Assumes that weights are probabilities. Keeps expected rewards, and refuses a property that bounds such a reward.
    """
    bounded = [name for query in queries_in(system.properties) if query.bounds_a_reward() for name in query.rewards()]

    def averaged(command: Command) -> Iterator[Command]:
        amounts = [summed(branch.impulses) for branch in command.branches]
        if all(each == amounts[0] for each in amounts):
            yield command
            return
        for reward in bounded:
            if len({each.get(reward, ZERO) for each in amounts}) > 1:
                message = f"a property bounds the reward '{reward}', which differs between the outcomes of one step"
                message += "; PRISM holds only its mean"
                raise Unsupported.of("not-expressible", message, "convert to jani", system.span)
        means = summed(
            (reward, ite(apply(Op.GT, branch.weight, 0), apply(Op.MUL, branch.weight, amount), 0))
            for branch, earned in zip(command.branches, amounts, strict=True)
            for reward, amount in earned.items()
        )
        link(command.id, "averaged", command.id)
        yield replace(command, branches=tuple(replace(b, impulses=tuple(means.items())) for b in command.branches))

    return system.with_commands(averaged)
