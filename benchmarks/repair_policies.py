"""The least long-run unavailability of a heat rejection system: the native solver against Storm, in one run.

Three kinds of unit, each a heat source and a power source, share two crews. The first kind has alarms, the second a
global repair, and the third is never repaired. The structure follows Beccuti, Franceschinis, Codetta-Raiteri and
Haddad; the probabilities are set here.

    python benchmarks/repair_policies.py [COPIES_OF_KIND_1 COPIES_OF_KIND_2 COPIES_OF_KIND_3]
"""

import json
import sys
from time import perf_counter

from faultloom import ModelError, Settings, loads, solve
from faultloom.workflows.policies.planning import optimal_policy


def terms(rprob, cost):
    return {"rprob": rprob, "needs": {"crew": 1}, "start_cost": cost}


def heat_rejection(copies):
    gates, events = {}, {}
    for kind, count in enumerate(copies, 1):
        for copy in range(count):
            parts = [f"A{kind}_{copy}", f"P{kind}_{copy}"]
            repair = {"repair": {"strategy": "global", "events": parts, **terms(0.92, 1)}} if kind == 2 else {}
            gates[f"U{kind}_{copy}"] = {"or": parts, **repair}
            for name, fprob, rprob in zip(parts, (0.01, 0.02), (0.8, 0.7), strict=True):
                events[name] = {"fprob": fprob} | (
                    {"alarm": kind == 1, "repair": terms(rprob, 100)} if kind < 3 else {}
                )
    local = {"strategy": "local", "events": [name for name, event in events.items() if "repair" in event]}
    gates["TE"] = {"and": list(gates), "repair": local}
    sections = {"kind": "ndrft", "top": "TE", "resources": {"crew": 2}, "gates": gates, "events": events}
    return loads("".join(f"{key}: {json.dumps(value)}\n" for key, value in sections.items()))


def main(copies):
    model = heat_rejection(copies)

    def solved(**settings):
        return solve(model, "unavailability", settings=Settings(**settings))[0]

    runs = {
        "native": solved,
        "without symmetry": lambda: solved(without=frozenset({"symmetry"})),
        "without any reduction": lambda: solved(without=frozenset({"all"})),
        "policy, order and rules": lambda: optimal_policy(model).result,
        "storm, with modules": lambda: solved(backend="storm"),
    }
    solved()  # so that no run pays for loading the compiled explorer
    first = None
    for title, run in runs.items():
        start = perf_counter()
        try:
            result = run()
        except ModelError as error:
            print(f"{title:24} {error.diagnostics[0].message}")
            continue
        seconds = perf_counter() - start
        first = first or seconds
        print(f"{title:24} {result.min:.10g}  {result.states} states  {seconds:.1f} s  {seconds / first:.1f} x native")


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]] or [2, 2, 2])
