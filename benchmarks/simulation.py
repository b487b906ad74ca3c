"""An unavailability near 1e-9 by simulation, to ±10% and to ±1%, beside its closed form.

Run `python benchmarks/simulation.py`. It prints CPU seconds, and exits with 1 if a value is off by two half-widths.
"""

import math
import sys
from itertools import combinations
from time import process_time

import faultloom

PUMPS = {"a": (4e-4, 1.0), "b": (5e-4, 0.8), "c": (3e-4, 0.5), "d": (6e-4, 1.0)}  # failure and repair rates
FEEDS = {"e": (1e-5, 0.2), "f": (2e-6, 0.5)}
GATES = "{down: {or: [pumps, feeds]}, pumps: {vote: [a, b, c, d], k: 3}, feeds: {and: [e, f]}}"


def closed_form():
    down = {name: rate / (rate + repair) for name, (rate, repair) in (PUMPS | FEEDS).items()}
    pumps = sum(
        math.prod(down[name] if name in failed else 1 - down[name] for name in PUMPS)
        for count in (3, 4)
        for failed in combinations(PUMPS, count)
    )
    feeds = down["e"] * down["f"]
    return pumps + feeds - pumps * feeds


def main():
    events = (f"{name}: {{rate: {rate}, repair_rate: {repair}}}" for name, (rate, repair) in (PUMPS | FEEDS).items())
    model = faultloom.loads(f"kind: fault-tree\ntop: down\ngates: {GATES}\nevents: {{{', '.join(events)}}}")
    faultloom.solve(model, "unreliability", 1, settings=faultloom.Settings(method="simulate", runs=1))  # compiles
    exact, off = closed_form(), False
    for width in (0.2, 0.02):
        start = process_time()
        (result,) = faultloom.solve(
            model, "unavailability", settings=faultloom.Settings(method="simulate", width=width)
        )
        print(
            f"{result.min:.4e} ± {result.error / result.min:.1%} in {process_time() - start:.1f} s; exact {exact:.4e}"
        )
        off |= not abs(result.min - exact) <= 2 * result.error <= width * result.min
    return int(off)


if __name__ == "__main__":
    sys.exit(main())
