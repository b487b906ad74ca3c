"""An encounter as the sections of a YAML file."""

from __future__ import annotations

import math

from faultloom.formats.yaml.writer import Data, given
from faultloom.metamodels.encounter import Advisory, Encounter


def content(model: Encounter) -> Data:
    noise: dict[str, dict[float, float]] = {"own": {}, "intruder": {}}
    for side, draws in zip(noise.values(), (model.own_noise.draws, model.intruder_noise.draws), strict=True):
        for change, probability in draws:
            side[change] = side.get(change, 0.0) + probability
    return {
        "grid": {axis.id: axis.points for axis in model.axes},
        "noise": noise,
        "pilot_response": model.pilot_response,
        "nmac": {"altitude": model.nmac_altitude, "cost": model.nmac_cost},
        "costs": given(alert=model.alert_cost, strengthening=model.strengthening_cost, reversal=model.reversal_cost),
        "advisories": {advisory.id: _advisory(advisory) for advisory in model.advisories},
        "initial": model.initial._asdict(),
    }


def _advisory(advisory: Advisory) -> Data:
    entry = {key: getattr(advisory, key) for key in ("min_rate", "max_rate", "acceleration", "cost", "after")}
    rates = zip(("from_rate", "up_to_rate"), advisory.own_rates, strict=True)
    entry |= {key: rate for key, rate in rates if math.isfinite(rate)}
    return {key: value for key, value in entry.items() if value is not None} | given(label=advisory.label)
