"""Between a tree's names and its core: what a state means, and which repairs a command starts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from faultloom.metamodels.core.automata import Command
from faultloom.metamodels.decision.mdpn import Mdpn
from faultloom.metamodels.decision.ndrft import Ndrft, StepEvent, repair_name
from faultloom.metamodels.tree.symmetry import TreeGraph
from faultloom.solving.policies.policy import Situation
from faultloom.transforms.mdpn_to_core.scope import DECIDES
from faultloom.transforms.ndrft_to_mdpn import IS_DOWN, REPAIRING, STAGE, STARTS
from faultloom.transforms.trace import Translation


class CoreView:
    """Read from the trace. `down`, `stage` and `repairing` give the variable of each event or repair."""

    def __init__(self, translation: Translation) -> None:
        model, tree = translation.stages[0].model, translation.last(Ndrft)
        assert isinstance(model, Ndrft)
        self.tree = tree or model  # after its reductions
        links = next(stage.links for stage in translation.stages if isinstance(stage.model, Mdpn))
        self.images = images = {(link.source, link.role): link.target for link in links}
        events = sorted(event.id for event in self.tree.all(StepEvent))
        repairers = sorted(self.tree.repairs, key=repair_name)
        self.down = {name: images[name, IS_DOWN] for name in events}
        self.stage = {name: images[name, STAGE] for name in events if (name, STAGE) in images}
        self.repairing = {repair_name(each): images[each.id, REPAIRING] for each in repairers}
        starts = {images[each.id, STARTS]: repair_name(each) for each in repairers}
        self._started: dict[str, list[str]] = {}
        for link in translation.stages[-1].links:
            if link.role == DECIDES and link.source in starts:
                self._started.setdefault(link.target, []).append(starts[link.source])
        self.parts = {event.id: event.id for event in model.all(StepEvent)}
        for link in translation.stages[1].links:
            if link.role == "absorbed":
                self.parts = {name: link.target if part == link.source else part for name, part in self.parts.items()}

    def swaps(self) -> list[dict[str, str]]:
        """For each pair of identical units, the variables that trade places with them."""
        parts, roles = self.images, (IS_DOWN, STAGE, REPAIRING)
        found = (
            {
                parts[name, role]: parts[twin, role]
                for name, twin in image.items()
                for role in roles
                if (name, role) in parts
            }
            for _, _, image in TreeGraph(self.tree.graph).symmetries()
        )
        return [swap for swap in found if swap]

    def situation(self, values: Mapping[str, int]) -> Situation:
        """A state, given by its variables."""
        return Situation(
            tuple(name for name, variable in self.down.items() if values[variable]),
            tuple(name for name, variable in self.repairing.items() if values[variable]),
            tuple((name, values[variable]) for name, variable in self.stage.items() if values[variable]),
        )

    def started(self, commands: Iterable[Command]) -> tuple[str, ...]:
        """The repairs, sorted, that these commands start when they fire together."""
        return tuple(sorted(name for command in commands for name in self._started.get(command.id, ())))
