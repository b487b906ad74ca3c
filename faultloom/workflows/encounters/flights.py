"""Flying a table in a simulator, reproducibly."""

from __future__ import annotations

import random
import re
from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from itertools import pairwise

from faultloom.metamodels.diagnostics import LimitExceeded, ModelError
from faultloom.metamodels.encounter import is_alert, is_reversal
from faultloom.workflows.encounters.simulators import Observation, Simulator
from faultloom.workflows.encounters.table import AdvisoryTable

MAX_SECONDS = 10_000


@dataclass(frozen=True, slots=True)
class Flight:
    """`advisories[n]` was issued on `observations[n]`. The last observation has no time to go."""

    seed: str
    observations: tuple[Observation, ...]
    advisories: tuple[str, ...]
    collision: bool
    alert: bool
    reversal: bool


def mean_time(observation: Observation) -> float:
    times = observation.time_to_go
    return (
        sum(time * weight for time, weight in times.items()) / sum(times.values())
        if isinstance(times, Mapping)
        else times
    )


def fly(table: AdvisoryTable, simulator: Simulator, seed: int | str = 0) -> Flight:
    """The seed is a number, or "7,12:99" for the seed 7 until second 12 and 99 from then on."""
    if not re.fullmatch(r"[0-9]{1,30}(,[0-9]{1,9}:[0-9]{1,30})*", str(seed)):
        raise ModelError.of("bad-seed", f"'{seed}' is no seed", "write a number, or a finding's seed such as 7,12:99")
    first, *later = str(seed).split(",")
    streams = {0: int(first)} | {int(part.split(":")[0]): int(part.split(":")[1]) for part in later}

    def seed_at(second: int) -> int:
        stream = streams[max(start for start in streams if start <= second)]
        return int.from_bytes(sha256(f"{stream}/{second}".encode()).digest()[:4])

    seen, issued = [simulator.start(seed_at(0))], [table.model.advisories[0].id]
    while mean_time(seen[-1]) > 0:
        if len(seen) > MAX_SECONDS:
            raise LimitExceeded.of(
                "too-long", f"the simulator flew for {MAX_SECONDS} seconds", "count time_to_go down to 0"
            )
        issued.append(table.advise(seen[-1].point, seen[-1].time_to_go, issued[-1], seen[-1].following))
        seen.append(simulator.step(issued[-1], seed_at(len(seen))))
    altitude = seen[-1].point[0] if seen[-1].true_altitude is None else seen[-1].true_altitude
    changes = list(pairwise(table.model.advisories[table.number_of(name)] for name in issued))
    alert, reversal = (any(test(*change) for change in changes) for test in (is_alert, is_reversal))
    return Flight(
        str(seed), tuple(seen), tuple(issued[1:]), abs(altitude) <= table.model.nmac_altitude, alert, reversal
    )


def frequencies(table: AdvisoryTable, simulator: Simulator, flights: int, seed: int) -> list[dict[str, object]]:
    """How often each outcome happens in independent flights, with its exact (Clopper–Pearson) 95% interval."""
    from scipy.stats import binomtest

    rng, counts = random.Random(seed), dict.fromkeys(("collision", "alert", "reversal"), 0)
    for _ in range(flights):
        flight = fly(table, simulator, rng.getrandbits(48))
        counts = {name: count + getattr(flight, name) for name, count in counts.items()}
    intervals = {name: binomtest(count, flights).proportion_ci() for name, count in counts.items()}
    return [
        {
            "measure": name,
            "value": counts[name] / flights,
            "lower": float(low),
            "upper": float(high),
            "flights": flights,
        }
        for name, (low, high) in intervals.items()
    ]
