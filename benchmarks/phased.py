"""Phased missions through the command line: a mission of a million states, and a study against single runs.

The mission has twelve channels, of which one is tested after each of 250 weeks. The study varies a rate of MODEL.

    python benchmarks/phased.py [MODEL PARAMETER MEASURE TIME]
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

SURVEY = (str(Path(__file__).parents[1] / "examples" / "survey.yaml"), "lam", "reward:lost", "9")
CHANNELS, WEEKS = 12, 250


def protection_system():
    places = {"Run": 1, "Test": 0, "Done": 0}
    transitions = {
        "week": {"delay": 168, "guard": f"mark(Done) < {WEEKS}", "in": "Run", "out": "Test"},
        "resume": {"weight": 1, "in": "Test", "out": ["Run", "Done"]},
    }
    for k in range(CHANNELS):
        places |= {f"up{k}": 1, f"down{k}": 0}
        tested = f"mark(Test) = 1 AND mark(Done) % {CHANNELS} = {k}"
        transitions[f"fail{k}"] = {"rate": 1e-5 * (k + 1), "in": f"up{k}", "out": f"down{k}"}
        transitions[f"renew{k}"] = {"weight": 1, "priority": 2, "guard": tested, "in": f"down{k}", "out": f"up{k}"}
    down = " + ".join(f"mark(down{k})" for k in range(CHANNELS))
    return {
        "kind": "net",
        "places": places,
        "transitions": transitions,
        "rewards": {"unsafe": {"state": f"{down} > 3"}},
    }


def run(*arguments):
    """Seconds on the clock, seconds of CPU with those of the workers, and megabytes at the peak."""
    start = perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "faultloom", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"faultloom {arguments[0]} failed")
    return perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(model, parameter, measure, time):
    asked = (model, "--measure", measure, "--time", time)
    wall, cpu, _ = sorted(run("solve", *asked) for _ in range(3))[1]
    all_wall, all_cpu, _ = run("study", *asked, "--vary", f"{parameter}=1e-5:1e-3:100:log", "--csv")
    print(f"one run: {wall:.2f} s, {cpu:.2f} s of CPU")
    print(f"100 points: {all_wall / wall:.1f} times as long, {all_cpu / cpu:.1f} times the CPU")
    with TemporaryDirectory() as folder:
        (path := Path(folder, "protection.yaml")).write_text(json.dumps(protection_system()))
        wall, cpu, memory = run("solve", str(path), "--measure", "reward:unsafe", "--time", str(168 * WEEKS))
    print(f"a million states: {wall:.1f} s, {cpu:.1f} s of CPU, {memory:.0f} MB")


if __name__ == "__main__":
    main(*(sys.argv[1:] or SURVEY))
