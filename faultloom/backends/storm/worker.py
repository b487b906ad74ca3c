"""The child process that calls Storm, which may abort or hang. It is run by its path and imports only stormpy.

It reads a job from the file named first, and appends one line of JSON for each query to the file named second.
"""

from __future__ import annotations

import json
import re
import sys
from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import Any

import stormpy

PRECISION = "1/1000000000"
EXACT_STATES = 300  # up to this many, a mean time is solved in fractions
TRUNCATION = 1e-6  # of uniformisation; stormpy cannot change it
ROUNDING = 1e-14


class Symbolic:
    """A JANI or PRISM file."""

    def __init__(self, job: dict[str, Any]) -> None:
        self.job = job
        self.named: list[Any] = []
        self.names = sorted({query[key] for query in job["queries"] for key in ("name", "states") if key in query})
        if job["format"] == "jani":
            self.model, self.named = stormpy.parse_jani_model(job["path"], property_filter=self.names)
        else:
            self.model = stormpy.parse_prism_program(job["path"], prism_compatibility=True, simplify=False)
        self.built: tuple[Any, Any] = (None, None)

    def property(self, query: dict[str, Any], key: str) -> Any:
        if key not in query:
            return stormpy.parse_properties(query["text"], self.model)[0]
        if self.job["format"] == "prism" and not self.named:  # once only, as the file may declare constants
            self.named = stormpy.parse_properties(self.job["properties"], self.model, property_filter=self.names)
        for each in self.named:
            if each.get_name() == query[key]:
                return each
        raise RuntimeError("it cannot read this kind of property")

    def prepare(self, query: dict[str, Any]) -> tuple[Any, list[Any]]:
        model = self.model
        properties = [self.property(query, "name"), *([self.property(query, "states")] if "states" in query else [])]
        if self.job["constants"]:
            values = ",".join(f"{name}={_literal(value)}" for name, value in self.job["constants"].items())
            model, properties = stormpy.instantiate_constants(model, values, properties)
        if query.get("group") is None or query["group"] != self.built[0]:
            self.built = (None, None)  # frees the last one first
            self.built = query.get("group"), stormpy.build_model(model, properties)
        formula = properties[0].get_raw_formula()
        if self.job["format"] == "jani" and self.built[1].nr_states <= EXACT_STATES and _is_a_mean_time(formula):
            return stormpy.build_model[stormpy.Rational](model, properties), properties
        return self.built[1], properties


def _is_a_mean_time(formula: Any) -> bool:
    """Storm's sound iteration for it does not end where repairs are much faster than failures."""
    return bool(re.match(r"T\w*=\? \[", str(formula)))


class FaultTree:
    """A Galileo or JSON file, through Storm's own semantics of fault trees."""

    def __init__(self, job: dict[str, Any]) -> None:
        from stormpy import dft

        load = dft.load_dft_galileo_file if job["format"] == "galileo" else dft.load_dft_json_file
        if job["constants"]:
            from stormpy.numbers.developer import variable_with_name

            parametric = load[stormpy.RationalFunction](job["path"])
            number = stormpy.RationalFunctionCoefficient
            values = {variable_with_name(name): number(_literal(value)) for name, value in job["constants"].items()}
            tree = dft.DftInstantiator(parametric).instantiate(values)
        else:
            tree = load[float](job["path"])
        tree = dft.prepare_for_analysis(tree)
        if not dft.check_dft_validity(tree):
            raise RuntimeError("it does not analyse a tree of this shape")
        # Storm's symmetry reduction is left off: it changes the result of some trees with dependencies.
        self.model = dft.build_model(tree)

    def prepare(self, query: dict[str, Any]) -> tuple[Any, list[Any]]:
        return self.model, [stormpy.parse_properties(query["text"])[0]]


def _literal(value: bool | int | float) -> str:
    return json.dumps(value) if isinstance(value, bool) else str(Fraction(repr(value)))


def _environment() -> Any:
    environment = stormpy.environments.sound()
    for solver in (environment.solver().min_max(), environment.solver().native()):
        solver.precision = stormpy.Rational(PRECISION)
    return environment


def _loses_rewards(model: Any, formula: Any) -> bool:
    """Storm gives a state without transitions no reward, whatever the model says."""
    if not getattr(formula, "is_reward_operator_formula", False) or formula.subformula.is_eventually_formula:
        return False
    stuck = any(True for _ in model.labeling.get_states("deadlock"))
    return stuck and any(each.has_state_rewards and any(each.state_rewards) for each in model.reward_models.values())


def _answer(source: Symbolic | FaultTree, query: dict[str, Any]) -> dict[str, Any]:
    model, properties = source.prepare(query)
    if _loses_rewards(model, properties[0].get_raw_formula()):
        raise RuntimeError("it drops the rewards of deadlock states")
    environment, only_initial, slack = _environment(), len(properties) == 1, 0.0
    if model.is_exact:
        environment = stormpy.Environment()
    if not model.is_discrete_time_model and "[I=" in str(properties[0].get_raw_formula()):
        # Asked for a relative error, Storm refines this query by running it again on its own result.
        environment.solver().force_soundness = False
        amounts = [each.state_rewards for each in model.reward_models.values() if each.has_state_rewards]
        slack = TRUNCATION * max((abs(amount) for listed in amounts for amount in listed), default=0.0)
    results = [
        stormpy.model_checking(model, each, only_initial_states=only_initial, environment=environment)
        for each in properties
    ]
    if any(result is None for result in results):
        raise RuntimeError("it does not solve this kind of query on this type of model")
    states = model.initial_states if only_initial else [s for s in range(model.nr_states) if results[1][s]]
    return {"values": [float(results[0][state]) for state in states], "states": model.nr_states, "slack": slack}


class Phase:
    """A CTMC between two dates. Its last state, -1, is worth nothing.

    Storm holds a relative error for totals but not for values at an instant. So the expected final value is found as
    the value at the start plus the total of its drift.
    """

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
        scale = max(rates)
        builder = stormpy.datastructures.SparseMatrixBuilder[float](rows=len(rates), columns=len(rates))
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


def _last_phase_first(phases: list[dict[str, Any]], relative_error: float) -> dict[str, Any]:
    values: list[float] = []
    errors: list[float] = []
    for data in reversed(phases):
        phase, ends = Phase(data, relative_error), data["ends"]
        final = [earned + sum(chance * values[target] for target, chance in spread) for earned, spread in ends]
        doubt = [sum(chance * errors[target] for target, chance in spread) for _, spread in ends]
        values, own = phase.backward(final, data["earning"])
        errors = list(map(sum, zip(own, *phase.backward(doubt, [0.0] * len(doubt)), strict=True)))
    return {"values": values[:1], "states": None, "slack": errors[0]}


def main(job_path: str, answers_path: str) -> None:
    job = json.loads(Path(job_path).read_text(encoding="utf-8"))
    source: Symbolic | FaultTree | None = None
    for query in job["queries"]:
        if job["format"] == "phases":
            answer = _last_phase_first(query["phases"], query["relative_error"])
        else:
            try:
                source = source or (Symbolic if job["format"] in ("jani", "prism") else FaultTree)(job)
                answer = _answer(source, query)
            except Exception as error:  # stormpy raises many kinds
                answer = {"refused": str(error) or type(error).__name__}
        with open(answers_path, "a", encoding="utf-8") as answers:
            print(json.dumps(answer), file=answers)


if __name__ == "__main__":
    main(*sys.argv[1:])
