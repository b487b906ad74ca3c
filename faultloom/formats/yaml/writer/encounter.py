"""An encounter as the sections of a YAML file."""

from __future__ import annotations

import math
from typing import Any

from faultloom.metamodels.encounter import Advisory, Encounter


def content(model: Encounter) -> dict[str, Any]:
    costs = {"alert": model.alert_cost, "strengthening": model.strengthening_cost, "reversal": model.reversal_cost}
    noise: dict[str, dict[float, float]] = {"own": {}, "intruder": {}}
    for side, draws in zip(noise.values(), (model.own_noise.draws, model.intruder_noise.draws), strict=True):
        for change, probability in draws:
            side[change] = side.get(change, 0.0) + probability
    return {
        "grid": {axis.id: axis.points for axis in model.axes},
        "noise": noise,
        "pilot_response": model.pilot_response,
        "nmac": {"altitude": model.nmac_altitude, "cost": model.nmac_cost},
        "costs": {name: cost for name, cost in costs.items() if cost},
        "advisories": {advisory.id: _advisory(advisory) for advisory in model.advisories},
        "initial": model.initial._asdict(),
    }


def _advisory(advisory: Advisory) -> dict[str, Any]:
    entry = {key: getattr(advisory, key) for key in ("min_rate", "max_rate", "acceleration", "cost", "after")}
    entry |= {
        key: rate
        for key, rate in zip(("from_rate", "up_to_rate"), advisory.own_rates, strict=True)
        if math.isfinite(rate)
    }
    entry["label"] = advisory.label or None
    return {key: value for key, value in entry.items() if value is not None}
