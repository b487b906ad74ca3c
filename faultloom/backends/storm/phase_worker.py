"""The child process in which Storm solves phases, the last one first. It is run by its path, as `worker` is.

Storm holds a relative error for totals but not for values at an instant. So the expected final value is found as the
value at the start plus the total of its drift.
"""

from __future__ import annotations

import json
import sys
from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import Any

import stormpy

ROUNDING = 1e-14


class Phase:
    """Its last state, -1, is worth nothing."""

    def __init__(self, phase: dict[str, Any], relative_error: float) -> None:
        self.span, self.relative_error = phase["span"], relative_error
        size = len(phase["earning"]) + 1
        self.rows: list[dict[int, float]] = [defaultdict(float) for _ in range(size)]
        for source, target, rate in phase["rates"]:
            if source != target:
                self.rows[source][target % size] += rate

    def backward(self, final: list[float], earning: list[float]) -> tuple[list[float], list[float]]:
        """From each state, the expected final value plus what is earned until then, and the error of that."""
        final, earning = [*final, 0.0], [*earning, 0.0]
        drift = [
            earning[source] + sum(rate * (final[target] - final[source]) for target, rate in row.items())
            for source, row in enumerate(self.rows)
        ]
        gains, losses = (self._total([max(sign * each, 0.0) for each in drift]) for sign in (1, -1))
        parts = list(zip(final, gains, losses, strict=True))[:-1]
        errors = [ROUNDING * abs(value) + self.relative_error * (gain + loss) for value, gain, loss in parts]
        return [value + gain - loss for value, gain, loss in parts], errors

    def _total(self, rates: list[float]) -> list[float]:
        if not self.span or not any(rates):
            return [0.0] * len(rates)
        scale, builder = (
            max(rates),
            stormpy.datastructures.SparseMatrixBuilder[float](rows=len(rates), columns=len(rates)),
        )
        for source, row in enumerate(self.rows):
            for target, rate in sorted(row.items()) or [(source, 1 / self.span)]:  # Storm pays nothing in a deadlock
                builder.add_next_value(source, target, rate)
        labels = stormpy.models.StateLabeling(len(rates))
        labels.add_label("init")
        labels.add_label_to_state("init", 0)
        reward = stormpy.models.SparseRewardModel[float](optional_state_reward_vector=[each / scale for each in rates])
        parts = stormpy.models.SparseModelComponents[float](
            builder.build(), labels, {"r": reward}, rate_transitions=True
        )
        query = stormpy.parse_properties(f"R=? [C<={Fraction(repr(self.span))}]")[0]
        environment = stormpy.environments.sound()
        result = stormpy.model_checking(stormpy.models.SparseCtmc[float](parts), query, environment=environment)
        return [scale * float(result[state]) for state in range(len(rates))]


def _solve(phases: list[dict[str, Any]], relative_error: float) -> tuple[float, float]:
    values: list[float] = []
    errors: list[float] = []
    for data in reversed(phases):
        phase, ends = Phase(data, relative_error), data["ends"]
        final = [earned + sum(chance * values[target] for target, chance in spread) for earned, spread in ends]
        doubt = [sum(chance * errors[target] for target, chance in spread) for _, spread in ends]
        values, own = phase.backward(final, data["earning"])
        errors = list(map(sum, zip(own, *phase.backward(doubt, [0.0] * len(doubt)), strict=True)))
    return values[0], errors[0]


def main(job_path: str, answers_path: str) -> None:
    job = json.loads(Path(job_path).read_text(encoding="utf-8"))
    for query in job["queries"]:
        value, error = _solve(query["phases"], query["relative_error"])
        with open(answers_path, "a", encoding="utf-8") as answers:
            print(json.dumps({"values": [value], "slack": error, "states": 0}), file=answers)


if __name__ == "__main__":
    main(*sys.argv[1:])
