"""The public API for collision-avoidance encounters. See `docs/encounters.md`."""

from faultloom.workflows.encounters.conformance import conformance
from faultloom.workflows.encounters.flights import fly
from faultloom.workflows.encounters.search import search
from faultloom.workflows.encounters.simulators import ContinuousSimulator, MdpSimulator, Observation, Simulator
from faultloom.workflows.encounters.table import AdvisoryTable

__all__ = [
    "AdvisoryTable",
    "ContinuousSimulator",
    "MdpSimulator",
    "Observation",
    "Simulator",
    "conformance",
    "fly",
    "search",
]
