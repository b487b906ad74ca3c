"""200 events of 10,000 measured points each, with spares and five replicated events, to bounds within 1%.

Run `python benchmarks/lifetimes.py`. It prints CPU seconds, and compares with a Monte Carlo estimate of the same tree.
"""

import json
import tempfile
from pathlib import Path
from time import process_time

import numpy as np

import faultloom

POINTS = 10_000
REPLICATED = 5
TRAINS = 39  # of five events each
TIME = 500.0
WIDTH = 0.01
RUNS = 200_000
DORMANCIES = {"main": 1, "first": 0, "second": 0, "valve": 1, "pipe": 1}


def dormancy(name):
    kind, _, train = name.partition("_")
    return 0.3 if kind in ("first", "second") and int(train) % 2 else DORMANCIES.get(kind, 1)


def write_model(folder, rng):
    """Each train has a gate with two spares, cold or warm. Three trains vote, and any vote fails the plant."""
    names = [f"supply_{number}" for number in range(REPLICATED)]
    names += [f"{kind}_{train}" for train in range(TRAINS) for kind in DORMANCIES]
    samples, events, gates = {}, {}, {}
    for name in names:
        scale = {"supply": 8000, "valve": 2500, "pipe": 2500}.get(name.partition("_")[0], 600)
        samples[name] = rng.uniform(0.8, 1.2) * scale * rng.weibull(rng.uniform(1.2, 2.5), POINTS)
        (folder / f"{name}.csv").write_text("hours\n" + "\n".join(map(repr, samples[name].tolist())))
        events[name] = {"lifetime": f"{name}.csv", "dormancy": dormancy(name)}
    for n in range(TRAINS):
        gates[f"pumps_{n}"] = {"spare": [f"main_{n}", f"first_{n}", f"second_{n}"]}
        gates[f"line_{n}"] = {"and": [f"valve_{n}", f"pipe_{n}"]}
        gates[f"train_{n}"] = {"or": [f"pumps_{n}", f"line_{n}", f"supply_{n % REPLICATED}"]}
    votes = {f"vote_{n}": {"vote": [f"train_{n + i}" for i in range(3)], "k": 2} for n in range(0, TRAINS, 3)}
    content = {"kind": "fault-tree", "top": "plant", "gates": gates | votes | {"plant": {"or": list(votes)}}}
    lines = [f"{key}: {json.dumps(value)}" for key, value in (content | {"events": events}).items()]
    (folder / "plant.yaml").write_text("\n".join(lines))
    return samples


def simulated(samples, rng):
    """The top event's date in each run."""
    supplies = [rng.choice(samples[f"supply_{number}"], RUNS) for number in range(REPLICATED)]
    trains = []
    for n in range(TRAINS):
        life = {kind: rng.choice(samples[f"{kind}_{n}"], RUNS) for kind in DORMANCIES}
        pumps = life["main"]
        for kind in ("first", "second"):
            pumps = pumps + np.maximum(life[kind] - dormancy(f"{kind}_{n}") * pumps, 0)
        trains.append(np.min([pumps, np.maximum(life["valve"], life["pipe"]), supplies[n % REPLICATED]], axis=0))
    return np.min([np.median(trains[n : n + 3], axis=0) for n in range(0, TRAINS, 3)], axis=0)


def main():
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as scratch:
        samples = write_model(Path(scratch), rng)
        start = process_time()
        model = faultloom.load(Path(scratch, "plant.yaml"))
    loaded = process_time()
    (result,) = faultloom.solve(model, "unreliability", TIME, settings=faultloom.Settings(width=WIDTH))
    solved = process_time()
    estimate = float(np.mean(simulated(samples, rng) <= TIME))
    spread = 2.576 * (estimate * (1 - estimate) / RUNS) ** 0.5
    low, high = result.min - result.error, result.min + result.error
    print(f"reading     {loaded - start:5.2f} s  {len(samples)} files of {POINTS} lifetimes")
    print(f"bounds      {solved - loaded:5.2f} s  {low:.6f} to {high:.6f}, width {(high - low) / result.min:.2%}")
    print(f"simulation  {process_time() - solved:5.2f} s  {estimate - spread:.6f} to {estimate + spread:.6f} at 99%")


if __name__ == "__main__":
    main()
