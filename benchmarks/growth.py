"""How time and memory grow with the size of a static and of a modular tree, as whole processes on Galileo files."""

import argparse
import tempfile
from pathlib import Path

from compare import ours


def galileo(events, modular):
    """Subsystems in series, each a vote over five pairs. Rates differ, so that 100 kinds of pair remain."""
    systems = range(events // 10)
    lines = ["toplevel T;", f"T or {' '.join(f'S{system}' for system in systems)};"]
    for system in systems:
        pairs = [f"P{system}_{pair}" for pair in range(5)]
        lines.append(f"S{system} 2of5 {' '.join(pairs)};")
        for number, pair in enumerate(pairs):
            rate = 1e-3 * (1 + (5 * system + number) % 100 / 100)
            lines.append(f"{pair} {'wsp' if modular else 'and'} {pair}a {pair}b;")
            lines += [f"{pair}a lambda={rate} dorm=1;", f"{pair}b lambda=2e-3 dorm=0.5;"]
    return "\n".join(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--events", type=int, default=10_000, help="of the smaller tree; the other has ten times as many"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("static", "modular"):
            runs = []
            for events in (options.events, 10 * options.events):
                path = Path(folder, "tree.dft")
                path.write_text(galileo(events, kind == "modular"))
                runs.append(ours({"file": path, "measure": "unreliability", "time": 10}, 300))
                print(
                    f"{kind}, {events} events: {runs[-1].value}, {runs[-1].seconds:.1f} s, {runs[-1].megabytes:.0f} MB"
                )
            small, large = runs
            time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
            print(f"{kind}: time × {time:.1f}, memory × {memory:.1f}")


if __name__ == "__main__":
    main()
