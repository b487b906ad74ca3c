"""Random trees with measured lifetimes, and their values by plain enumeration in exact arithmetic."""

import itertools
import json
import math
from fractions import Fraction

import faultloom

NEVER = math.inf


def model_of(data):
    return faultloom.loads("\n".join(f"{key}: {json.dumps(value)}" for key, value in data.items()))


def random_tree(rng, with_agents=False):
    """Dates are small multiples of 0.1, so that ties are common and floating-point sums miss them."""
    events, gates, dependencies, together = {}, {}, {}, []

    def event(dormancy=1):
        name = f"e{len(events)}"
        dates = [str(date / 10) for date in rng.sample(range(7), rng.choice((2, 2, 3)))]
        dates[-1] = "never" if rng.random() < 0.15 else dates[-1]
        shares = rng.choice(((0.25, 0.75), (0.9, 0.1))) if len(dates) == 2 else (0.2, 0.3, 0.5)
        events[name] = {"lifetime": dict(zip(dates, shares, strict=True)), "dormancy": dormancy}
        return name

    triggers = [event() for _ in range(2)]
    nodes = list(triggers)
    while len(events) < 5:
        kind = rng.choice(("event", "spare", "spare", "seq"))
        units = [event()]
        if kind == "spare":
            units += [event(rng.choice((0, 0, 0.5, 0.2, 1, 2))) for _ in range(rng.choice((1, 1, 2)))]
            gates[f"g{len(gates)}"] = {"spare": units}
            nodes += [f"g{len(gates) - 1}", *units[: rng.random() < 0.2]]
        else:
            units += [event()] if kind == "seq" else []
            gates |= {f"g{len(gates)}": {"seq": units}} if kind == "seq" else {}
            nodes += units
        together.append(units)
        if kind != "seq" and rng.random() < 0.4:
            dependents = units if rng.random() < 0.5 else [rng.choice(units)]
            dependencies[f"d{len(dependencies)}"] = {"trigger": rng.choice(triggers), "fails": dependents}
    for _ in range(rng.randint(1, 4)):
        kind = rng.choice(("and", "or", "vote", "pand", "pand", "por"))
        inputs = list(dict.fromkeys([nodes[-1], *rng.sample(nodes, 2)]))
        rng.shuffle(inputs)
        extra = {"k": 2} if kind == "vote" else {"strict": rng.random() < 0.5} if kind in ("pand", "por") else {}
        gates[f"g{len(gates)}"] = {kind: inputs, **extra}
        nodes.append(f"g{len(gates) - 1}")
    agents = {}
    for number in range(2 * with_agents):
        units = rng.choice([*together, *([name] for name in triggers[: not dependencies])])
        at = [date / 10 for date in rng.sample(range(1, 9), 2)]
        agents[f"a{number}"] = {"at": at, "replaces": units[rng.randrange(len(units)) :]}
    sections = {"gates": gates, "dependencies": dependencies, "events": events, "agents": agents}
    return {"kind": "fault-tree", "top": nodes[-1], **sections}


def exact(number):
    return NEVER if number == "never" else Fraction(str(number))


def top_dates(data, time=0):
    """The distribution of the top event's date, for the parts that are installed at that time."""
    born = dict.fromkeys(data["events"], 0)
    for agent in data["agents"].values():
        for name, date in itertools.product(agent["replaces"], map(exact, agent["at"])):
            born[name] = max(born[name], date) if date <= exact(time) else born[name]
    tables = [[(exact(d), p) for d, p in event["lifetime"].items()] for event in data["events"].values()]
    found = {}
    for draws in itertools.product(*tables):
        date = _top_date(data, born, dict(zip(data["events"], (life for life, _ in draws), strict=True)))
        found[date] = found.get(date, 0) + math.prod(share for _, share in draws)
    return found


def down_at(data, time):
    return sum(share for date, share in top_dates(data, time).items() if date <= exact(time))


def _top_date(data, born, lives):
    dates = {name: born[name] + life for name, life in lives.items()}

    def struck(name, date):
        return min([date, *(dates[d["trigger"]] for d in data["dependencies"].values() if name in d["fails"])])

    dates = {name: struck(name, date) for name, date in dates.items()}
    for name, gate in data["gates"].items():
        kind, inputs = next(iter(gate.items()))
        if kind in ("spare", "seq"):
            needed = dates[inputs[0]]
            for unit in inputs[1:]:
                speed = exact(data["events"][unit]["dormancy"]) if kind == "spare" else 0
                start = max(needed, born[unit])
                used = speed and speed * (start - born[unit])
                own = born[unit] + lives[unit] / speed if speed and lives[unit] <= used else start + lives[unit] - used
                dates[unit] = struck(unit, own)
                needed = max(needed, dates[unit])
            dates[name] = needed
        else:
            dates[name] = _gate_date(kind, gate, [dates[each] for each in inputs])
    return dates[data["top"]]


def _gate_date(kind, gate, dates):
    if kind in ("and", "or", "vote"):
        return sorted(dates)[{"and": len(dates), "or": 1}.get(kind, gate.get("k")) - 1]
    pairs = itertools.pairwise(dates) if kind == "pand" else [(dates[0], other) for other in dates[1:]]
    in_order = all(one < other if gate["strict"] else one <= other for one, other in pairs)
    return (dates[-1] if kind == "pand" else dates[0]) if in_order else NEVER
