"""An encounter's optimal advisory table as the simulator's table of decisions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from faultloom.backends.encounter.dynamics import Dynamics, Indices
from faultloom.backends.encounter.induction import choices, induction
from faultloom.backends.native.exploration.packing import Layout, States, pack
from faultloom.backends.native.exploration.tables import Program
from faultloom.backends.native.simulation.running import Decisions, Subject
from faultloom.metamodels.core.expressions import FALSE
from faultloom.metamodels.encounter import Encounter
from faultloom.metamodels.settings import Settings
from faultloom.transforms.encounter_to_core import ADVISORY, CHOOSES, FOLLOWING, STAGE, steps_of

_NOTE = "the advisories are those of the table with the least expected cost"


def under_its_table(model: Encounter, subject: Subject, seconds: int, settings: Settings) -> Subject:
    """A decision is listed at the start, and again whenever it changes as the time to go runs down."""
    dynamics, system = Dynamics(model, settings.max_states), subject.system
    slots = {move.leader.label: slot for slot, move in enumerate(Program(system, (), FALSE, ()).moves)}
    numbers, layout = np.array([slots[advisory.id] for advisory in model.advisories]), Layout.of(system.variables)
    grid = {axis.id: index for axis, index in zip(model.axes, dynamics.indices, strict=True)}
    points = pack(layout, dict.fromkeys(layout.index, 0) | grid | {STAGE.id: CHOOSES}, dynamics.size)
    keys, since, moves = [points.keys[:0]], [np.zeros(0)], [numbers[:0]]
    later: dict[tuple[int, int], Indices] = {}

    def add(situation: tuple[int, int], where: Indices, second: int) -> None:
        keys.append(points.take(where).assigned({ADVISORY.id: situation[0], FOLLOWING.id: situation[1]}).keys)
        since.append(np.full(len(where), float(steps_of(second))))
        moves.append(numbers[later[situation][where]])

    for passed, (_, ahead) in zip(reversed(range(seconds)), induction(dynamics), strict=False):
        for situation in dynamics.situations():
            chosen = choices(dynamics, ahead.astype(np.float32), dynamics.points[1], *situation)  # as a table has it
            if situation in later:
                add(situation, np.flatnonzero(chosen != later[situation]), passed + 1)
            later[situation] = chosen
    for situation in later:
        add(situation, np.arange(dynamics.size), 0)
    decisions = Decisions(States(points.layout, np.concatenate(keys)), np.concatenate(since), np.concatenate(moves))
    return replace(subject, decisions=decisions, notes=(_NOTE,))
