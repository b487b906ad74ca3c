"""The long-run cost of a polling system: the native solver against Storm, in one run.

Two stations queue jobs whose types are chosen freely. The server chooses a station and takes its first job, which
stays in the queue by mistake one time in ten. Each job taken costs 0.1, and each job in a queue 0.01 for a unit of
time. The structure and costs follow Guck's thesis, section 3.5; the rates are set here.

    python benchmarks/polling.py [QUEUE_SIZE [JOB_TYPES]]
"""

import sys
from time import perf_counter

from faultloom import ModelError, Settings
from faultloom.metamodels.core.automata import Automaton, Branch, Immediate, ModelType, Reward, System, Timed, Variable
from faultloom.metamodels.core.expressions import ONE, ZERO, Op, Var, all_of, apply, const, ite, total
from faultloom.metamodels.core.queries import Direction, LongRunReward, Property, Value
from faultloom.solving.routes.statespace import check_properties

JOB = Var("job")  # the type in service; 0 while the server is idle


def equals(variable, value):
    return apply(Op.EQ, variable, value)


def station(number, slots, types):
    arriving = Var(f"arriving{number}")
    waiting = equals(arriving, 0)
    yield Timed(
        id=f"arrive{number}",
        guard=all_of([waiting, equals(slots[-1], 0)]),
        rate=const(2 * number + 1),
        branches=(Branch(updates=((arriving.id, ONE),)),),
    )
    for kind in range(1, types + 1):
        filled = [apply(Op.GT, slot, 0) for slot in slots]
        queued = [
            (slot.id, ite(filled[k], slot, ite(filled[k - 1], kind, 0) if k else kind)) for k, slot in enumerate(slots)
        ]
        branch = Branch(updates=((arriving.id, ZERO), *queued))
        yield Immediate(id=f"queue{number}_{kind}", guard=equals(arriving, 1), branches=(branch,))
    shifted = tuple(zip((slot.id for slot in slots), (*slots[1:], ZERO), strict=True))
    taken, cost = ((JOB.id, slots[0]),), (("cost", const(0.1)),)
    yield Immediate(
        id=f"poll{number}",
        guard=all_of([waiting, equals(JOB, 0), apply(Op.GT, slots[0], 0)]),
        branches=(
            Branch(weight=const(0.9), updates=taken + shifted, impulses=cost),
            Branch(weight=const(0.1), updates=taken, impulses=cost),
        ),
    )


def polling_system(size, types):
    queues = {number: [Var(f"queue{number}_slot{k}") for k in range(size)] for number in (1, 2)}
    slots = [slot for queue in queues.values() for slot in queue]
    serve = Timed(
        id="serve",
        guard=apply(Op.GT, JOB, 0),
        rate=apply(Op.MUL, 2, JOB),
        branches=(Branch(updates=((JOB.id, ZERO),)),),
    )
    commands = (serve, *(command for number, queue in queues.items() for command in station(number, queue, types)))
    return System(
        name="polling",
        type=ModelType.MA,
        variables=(
            *(Variable(id=variable.id, upper=types) for variable in (JOB, *slots)),
            *(Variable(id=f"arriving{number}", upper=1) for number in queues),
        ),
        automata=(Automaton(id="polling", commands=commands),),
        rewards=(Reward(id="cost", state=total(ite(apply(Op.GT, slot, 0), 0.01, 0) for slot in slots)),),
    )


def main(size=4, types=3):
    system = polling_system(size, types)
    properties = [Property(end.value, Value(LongRunReward(reward="cost"), end)) for end in Direction]
    seconds = {}
    for backend in ("native", "storm"):
        start = perf_counter()
        try:
            least, most = check_properties(system, properties, Settings(backend=backend))
        except ModelError as error:
            print(f"{backend}: {error}")
            continue
        seconds[backend] = perf_counter() - start
        print(
            f"{backend}: {least.states} states, min {least.value:.9g}, max {most.value:.9g}, {seconds[backend]:.1f} s"
        )
    if len(seconds) == 2:
        print(f"native / storm: {seconds['native'] / seconds['storm']:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
