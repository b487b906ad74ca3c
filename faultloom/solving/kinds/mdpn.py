"""Markov decision Petri nets."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.metamodels.core.labels import FAILED
from faultloom.metamodels.decision.mdpn import Mdpn
from faultloom.metamodels.net.net import Net
from faultloom.metamodels.settings import Settings
from faultloom.solving.catalogue import CUMULATIVE, REWARD, TOKENS, UNAVAILABILITY
from faultloom.solving.kinds.kind import Kind
from faultloom.solving.measure import Question
from faultloom.transforms.mdpn_to_core import mdpn_to_core
from faultloom.transforms.mdpn_to_net import mdpn_to_net
from faultloom.transforms.trace import Stage


class MdpnKind(Kind[Mdpn]):
    noun = "a decision net"
    assumption = "Time counts steps. Each is one decision and one move of all components."
    refuses_part_steps = True

    def lower(self, model: Mdpn, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        """The untimed net is a side branch: the core is made from the MDPN."""
        return [mdpn_to_net(model), mdpn_to_core(model)]

    def usual(self, model: Mdpn, times: Sequence[float]) -> list[Question]:
        asked = [(UNAVAILABILITY, "")] if FAILED in model.labels else []
        asked += [(CUMULATIVE if times else REWARD, reward.id) for reward in model.rewards]
        asked = asked or [(TOKENS, place.id) for place in model.places]
        dates: Sequence[float | None] = times or [None]
        return [Question(measure, time, subject) for measure, subject in asked for time in dates]

    def picture(self, model: Mdpn) -> Net:
        return model.parts()


KIND = MdpnKind()
