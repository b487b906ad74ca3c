import pytest


@pytest.fixture(autouse=True)
def short_pilots(monkeypatch):
    """They would otherwise take most of the time."""
    monkeypatch.setattr("faultloom.backends.native.simulation.experiments._PILOT_WORK", 200_000)
    monkeypatch.setattr("faultloom.backends.native.simulation.estimating._CYCLE_STEPS", 20_000)
