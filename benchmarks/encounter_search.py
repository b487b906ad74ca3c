"""Tree search against random search, at equal budget, on a planted mismatch that few flights show.

The intruder of the planted simulator adds a share of its rate each second while it climbs. It starts in a descent, so
only long runs of upward noise lead to a change that the model does not foresee.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import median

import faultloom
from faultloom.encounters import AdvisoryTable, ContinuousSimulator, search

MODEL = Path(__file__).parents[1] / "examples" / "encounter-small.yaml"
SECONDS = 20


class RunawayIntruder(ContinuousSimulator):
    gain = 0.25

    def step(self, advisory, seed):
        rate = self.point.intruder_rate
        self.point = self.point._replace(intruder_rate=rate + self.gain * max(rate, 0))
        return super().step(advisory, seed)


def flights_to_find(table, simulator, method, budget, seed):
    tried = search(table, simulator, budget, method=method, level="intruder_rate", seed=seed)
    return next((count for count, checked in enumerate(tried, 1) if checked.failures("intruder_rate")), None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=200, help="flights for each search")
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--descent", type=float, default=20.0, help="the faster, the rarer the mismatch")
    options = parser.parse_args()
    model = faultloom.load(MODEL)
    fine = replace(model.axes[2], points=tuple(range(-60, 101, 5)))  # on a coarse grid nothing is unforeseen
    model = replace(model, axes=(*model.axes[:2], fine), initial=model.initial._replace(intruder_rate=-options.descent))
    table, simulator = AdvisoryTable.build(model, SECONDS), RunawayIntruder(model, SECONDS)
    for method in ("tree", "random"):
        counts = [flights_to_find(table, simulator, method, options.budget, seed) for seed in range(options.repeats)]
        found = [count for count in counts if count]
        typical = f", after a median of {median(found):g} flights" if found else ""
        print(f"{method}: found in {len(found)} of {options.repeats} searches of {options.budget} flights{typical}")


if __name__ == "__main__":
    main()
