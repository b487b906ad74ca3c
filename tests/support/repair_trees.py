"""Random trees with repair decisions, as plain data, and a reference that builds their MDP without any net."""

import json
import math
import random
from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

from faultloom import loads


def model_of(data):
    return loads("".join(f"{key}: {json.dumps(value)}\n" for key, value in {"kind": "ndrft", **data}.items()))


def _terms(rng):
    needs = rng.choice([{}, {"crew": 1}, {"crew": 1}, {"crew": 2}, {"crew": 1, "crane": 1}])
    costs = {"start_cost": rng.choice([0, 3, 20]), "step_cost": rng.choice([0, 2])}
    return {"rprob": rng.choice([0, 0.3, 0.8]), "needs": needs, **costs}


def _event(rng):
    event = {"fprob": [rng.choice([0.02, 0.1, 0.3])], "sprob": [], "alarm": rng.random() < 0.6}
    if rng.random() < 0.3:
        event |= {"fprob": [rng.choice([0, 0.05]), 0.4], "sprob": [rng.choice([0.2, 0.95])]}
    if rng.random() < 0.7:
        event["repair"] = _terms(rng)
        event["preventive"] = [stage for stage in range(len(event["fprob"])) if rng.random() < 0.1 + 0.6 * stage]
    return event


def _gate(rng, inputs, below):
    form = rng.choice(["and", "or", "vote"])
    gate = {form: inputs} | ({"k": rng.randint(1, len(inputs))} if form == "vote" else {})
    strategy = rng.choice([None, "local", "global", "global"])
    if strategy:
        events = rng.sample(below, rng.randint(1, len(below)))
        gate["repair"] = {"strategy": strategy, "events": events} | (_terms(rng) if strategy == "global" else {})
    return gate


def random_tree(seed):
    """Three or four events, with shared inputs and overlapping repairs."""
    rng = random.Random(seed)
    events = {name: _event(rng) for name in "abcd"[: rng.randint(3, 4)]}
    left, right = ["a", "b"], list(events)[-2:]
    gates = {"L": _gate(rng, left, left), "R": _gate(rng, right, right), "T": _gate(rng, ["L", "R"], list(events))}
    penalties = {"T": 100, rng.choice(["L", "a"]): 7}
    resources = {"crew": rng.randint(1, 2), "crane": 1}
    return {"top": "T", "resources": resources, "penalties": penalties, "gates": gates, "events": events}


def random_twins(seed):
    """Two identical units of two events, or three of one, beside a module that is never repaired."""
    rng = random.Random(seed)
    copies = rng.choice([2, 3])
    parts = {name: _event(rng) for name in "ab"[: 4 - copies]}
    unit = _gate(rng, list(parts), list(parts))
    events, gates = {"x": {"fprob": [0.01], "sprob": []}, "y": {"fprob": [0.03], "sprob": []}}, {}
    for copy in range(copies):
        events |= {f"{name}{copy}": event for name, event in parts.items()}
        gates[f"U{copy}"] = json.loads(json.dumps(unit).replace('"a"', f'"a{copy}"').replace('"b"', f'"b{copy}"'))
    units = list(gates)
    gates |= {"M": {"or": ["x", "y"]}, "T": {"vote": [*units, "M"], "k": copies}}
    resources = {"crew": rng.randint(1, 2), "crane": 1}
    return {"top": "T", "resources": resources, "penalties": {"T": 100}, "gates": gates, "events": events}


class Reference:
    """A state is each event's stage, "down" or "repair", and the set of gates whose global repairs run."""

    def __init__(self, data):
        self.data, self.events, self.gates = data, data["events"], data["gates"]
        self.states = [((0,) * len(self.events), frozenset())]
        numbers, self.rows = {self.states[0]: 0}, []
        for number, state in enumerate(self.states):
            for started in self._decisions(state):
                row = {}
                for target, probability in self._moves(state, started):
                    if target not in numbers:
                        numbers[target] = len(self.states)
                        self.states.append(target)
                    row[numbers[target]] = row.get(numbers[target], 0) + probability
                self.rows.append((number, self._cost(state, started), row))
        self.owners = np.array([owner for owner, _, _ in self.rows])
        self.costs = np.array([cost for _, cost, _ in self.rows], float)
        self.top = np.array([self._down(state, data["top"]) for state in self.states], float)
        self.matrix = np.zeros((len(self.rows), len(self.states)))
        for index, (_, _, row) in enumerate(self.rows):
            self.matrix[index, list(row)] = list(row.values())

    def _status(self, state):
        return dict(zip(self.events, state[0], strict=True))

    def _down(self, state, name):
        if name in self.events:
            return self._status(state)[name] in ("down", "repair")
        gate = self.gates[name]
        inputs = gate.get("and") or gate.get("or") or gate["vote"]
        return sum(self._down(state, each) for each in inputs) >= gate.get("k", 1 if "or" in gate else len(inputs))

    def _repair(self, name):
        return (self.events | self.gates)[name].get("repair", {})

    def _running(self, state):
        return [*state[1], *(name for name, status in self._status(state).items() if status == "repair")]

    def _decisions(self, state):
        def triggered(strategy):
            return [g for g in self.gates if self._repair(g).get("strategy") == strategy and self._down(state, g)]

        seen = {name for gate in triggered("local") for name in self._repair(gate)["events"]}
        allowed = triggered("global")
        for name, status in self._status(state).items():
            event = self.events[name]
            noticed = status == "down" and (event.get("alarm") or name in seen)
            if "repair" in event and (noticed or status in event["preventive"]):
                allowed.append(name)
        for started in (chosen for size in range(len(allowed) + 1) for chosen in combinations(allowed, size)):
            active = [*self._running(state), *started]
            covered = [event for name in active for event in self._repair(name).get("events", [name])]
            fits = all(
                sum(self._repair(name)["needs"].get(resource, 0) for name in active) <= amount
                for resource, amount in self.data["resources"].items()
            )
            if fits and len(covered) == len(set(covered)):
                yield started

    def _cost(self, state, started):
        penalties = sum(amount for name, amount in self.data["penalties"].items() if self._down(state, name))
        running = sum(self._repair(name)["step_cost"] for name in self._running(state))
        return penalties + running + sum(self._repair(name)["start_cost"] for name in started)

    def _moves(self, state, started):
        status, parts = self._status(state), []
        free = dict(status)
        for name in [*self._running(state), *started]:
            going, events = self._repair(name)["rprob"], self._repair(name).get("events", [name])
            parts.append([(going, {name: "repair"}), (1 - going, dict.fromkeys(events, 0))])
            free = {event: stage for event, stage in free.items() if event not in events}
        for name, stage in free.items():
            if stage != "down":
                fails, ages = self.events[name]["fprob"][stage], [*self.events[name]["sprob"], 0][stage]
                parts.append([(fails, {name: "down"}), (ages, {name: stage + 1}), (round(1 - fails - ages, 12), {})])
        for outcome in product(*parts):
            if probability := math.prod(chance for chance, _ in outcome):
                after = status | {name: value for _, change in outcome for name, value in change.items()}
                yield (tuple(after[name] for name in self.events), frozenset(after) - set(self.events)), probability

    def over_steps(self, measure, steps, best=np.minimum):
        totals = measure in ("cost", "average-unavailability")
        earned = self.costs if measure == "cost" else self.top[self.owners] / steps * totals
        values, firsts = self.top * (not totals), np.flatnonzero(np.diff(self.owners, prepend=-1))
        for _ in range(steps):
            values = best.reduceat(earned + self.matrix @ values, firsts)
            values = np.maximum(values, self.top) if measure == "unreliability" else values
        return values[0]

    def long_run(self, measure):
        """The least gain, by the linear program for multichain MDPs (Puterman, section 9.3)."""
        own = np.eye(len(self.states))[self.owners]
        drift, earned = own - self.matrix, self.costs if measure == "cost" else self.top[self.owners]
        limits = np.block([[drift, 0 * own], [own, drift]])
        goal = np.repeat([-1.0, 0.0], len(self.states))
        return linprog(goal, limits, np.concatenate([0 * earned, earned]), bounds=(None, None)).x[0]
