"""The public API for collision-avoidance encounters. See `docs/encounters.md`."""

from faultloom.analysis.encounters.conformance import conformance
from faultloom.analysis.encounters.flights import fly
from faultloom.analysis.encounters.search import search
from faultloom.analysis.encounters.simulators import ContinuousSimulator, MdpSimulator, Observation, Simulator
from faultloom.analysis.encounters.table import AdvisoryTable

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
