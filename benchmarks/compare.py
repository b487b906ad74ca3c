"""Faultloom and its peer as whole processes on a folder of models: values, time and peak memory.

The peer is SCRAM for .xml files and Storm for the rest. The questions come from --questions: JSON lines or a TSV file
with `file` (relative to the listing) and `measure` and `time`, or `property` and `constants`. Without one, each tree is
asked for its unreliability at time 1 and its MTTF, and each Open-PSA file for its probability.
"""

import argparse
import csv
import json
import math
import os
import re
import resource
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter

MEMORY_LIMIT = 10 << 30
USUAL = {".xml": [("probability", 8760)], ".dft": [("unreliability", 1), ("mttf", None)]}
USUAL[".json"] = USUAL[".dft"]


@dataclass
class Run:
    value: float | None
    seconds: float
    megabytes: float


def measured(command, read_value, timeout):
    with tempfile.TemporaryFile("w+") as output:
        start = perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL)
        timer = threading.Timer(timeout, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        timer.cancel()
        seconds = perf_counter() - start
        output.seek(0)
        return Run(None if status else read_value(output), seconds, usage.ru_maxrss / 1024)


def ours(row, timeout):
    asked = ["--property", row["property"]] if "property" in row else ["--measure", row["measure"]]
    asked += ["--time", row["time"]] if row.get("time") else []
    asked += [word for name, value in row.get("constants", {}).items() for word in ("--set", f"{name}={value}")]
    command = [sys.executable, "-m", "faultloom", "solve", row["file"], *asked, "--json"]
    return measured(command, lambda output: float(json.load(output)["results"][0]["min"]), timeout)


def scram_probability(output):
    found = (re.search(r'<sum-of-products[^>]* probability="([^"]+)"', line) for line in output)
    return float(next(filter(None, found))[1])


def peer(row, timeout):
    if row["file"].endswith(".xml"):  # listing only cut sets of one event spares SCRAM work that we do not do
        command = ["scram", "--probability", "true", "--ccf", "true", "--limit-order", 1, row["file"]]
        return measured([*command, "--mission-time", row.get("time") or 8760], scram_probability, timeout)
    command = [sys.executable, Path(__file__).with_name("storm_peer.py"), json.dumps(row)]
    return measured(command, lambda output: float(output.read().split()[-1]), timeout)


def questions(folder, listing):
    if listing is None:
        files = sorted(folder.iterdir())
        return [{"file": str(path), "measure": m, "time": t} for path in files for m, t in USUAL.get(path.suffix, ())]
    lines = listing.read_text().splitlines()
    rows = csv.DictReader(lines, delimiter="\t") if listing.suffix == ".tsv" else map(json.loads, lines)
    rows = [row | {"file": str(listing.parent / row["file"])} for row in rows]
    return [row for row in rows if Path(row["file"]).resolve().is_relative_to(folder.resolve())]


def verdict(mine, theirs):
    if mine.value is None or theirs.value is None:
        return "no answer from " + " or ".join(
            name for name, run in (("us", mine), ("the peer", theirs)) if run.value is None
        )
    same = math.isclose(mine.value, theirs.value, rel_tol=1e-4)
    return "agree" if same else f"DIFFER: {mine.value:.7g} against {theirs.value:.7g}"


def draw(pairs, path):
    from faultloom.views.plots import Panel, Series, format_of, plot

    series = [
        Series(label=name, x=[theirs.seconds for _, theirs in runs], y=[mine.seconds for mine, _ in runs], joined=False)
        for name, runs in pairs.items()
    ]
    ends = [0.2, max(run.seconds for runs in pairs.values() for pair in runs for run in pair)]
    labels = {"x_label": "the peer's seconds", "y_label": "Faultloom's seconds", "log_x": True, "log_y": True}
    path.write_bytes(
        plot([Panel(series=[*series, Series(label="equal time", x=ends, y=ends)], **labels)], format_of(path))
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--questions", type=Path)
    parser.add_argument("--timeout", type=float, default=60)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT, MEMORY_LIMIT))
    answered, differ = {}, False
    print("| Model | Question | Our s | Peer's s | Our MB | Peer's MB | Values |\n|---|---|---|---|---|---|---|")
    for folder in options.folders:
        for row in questions(folder, options.questions):
            mine, theirs = ours(row, options.timeout), peer(row, options.timeout)
            figures = f"{mine.seconds:.2f} | {theirs.seconds:.2f} | {mine.megabytes:.0f} | {theirs.megabytes:.0f}"
            asked = row.get("property") or row["measure"]
            print(f"| {Path(row['file']).stem} | {asked} | {figures} | {verdict(mine, theirs)} |", flush=True)
            differ |= verdict(mine, theirs).startswith("DIFFER")
            if None not in (mine.value, theirs.value):
                answered.setdefault(folder.name, []).append((mine, theirs))
    for name, pairs in answered.items():
        for title, chosen in (("all", pairs), ("the peer over 1 s", [pair for pair in pairs if pair[1].seconds > 1])):
            if chosen:
                time = geometric_mean(mine.seconds / theirs.seconds for mine, theirs in chosen)
                memory = geometric_mean(mine.megabytes / theirs.megabytes for mine, theirs in chosen)
                print(f"{name}, {title} ({len(chosen)}): time ratio {time:.2f}, memory ratio {memory:.2f}")
    if options.plot and answered:
        draw(answered, options.plot)
    return int(differ)


if __name__ == "__main__":
    sys.exit(main())
