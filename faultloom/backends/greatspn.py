"""An installed GreatSPN on our exported .net files. Of its solvers, DSPN-Tool reads the most of what we write."""

from __future__ import annotations

import math
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from faultloom.backends.estimates import Estimate
from faultloom.backends.outside import Outcome, combined, timed_out
from faultloom.formats.greatspn import writer as greatspn
from faultloom.formats.greatspn.writer.notes import measures
from faultloom.formats.greatspn.writer.sheet import Sheet
from faultloom.metamodels.core.expressions import TRUE, Expr, all_of, as_number, negation
from faultloom.metamodels.core.queries import Instant, LongRunMean, LongRunReward, Property, Query, Reach, values_in
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.metamodels.net.net import DelayedTransition, Net, NetReward
from faultloom.metamodels.settings import Settings
from faultloom.runtime.supervisor import run_program

SOLVER, HELPER = "DSPN-Tool", "alphaFactory"
EPSILON = 1e-13
ABSOLUTE_ERROR, RELATIVE_ERROR = 1e-10, 1e-6  # estimates: the solver stops by a residual, and states no error
_SCALE = 1e8  # of each measure, as the solver prints ten decimals
_OPTIONS = ("-epsilon", repr(EPSILON), "-max-iters", "1000000", "-new-trg")  # -trg counts no immediate firings
_OBSTACLES = ("choice-in-notes", "real-condition", "varying-weight", "varying-delay")  # of the writer's warnings
_HINT = "rely on the other checkers"


@dataclass(frozen=True)
class _Task:
    """The mean of a reward at a time, or in the long run, in the net that stops where a condition holds."""

    reward: NetReward
    time: float
    stop: Expr | None = None


def installed() -> bool:
    return shutil.which(SOLVER) is not None


def attempt(net: Net, properties: Sequence[Property], settings: Settings) -> list[Outcome]:
    """An estimate or a refusal for each property. Properties are over the places and rewards of the net."""
    executable = shutil.which(SOLVER)
    if executable is None:
        hint = "install it from github.com/greatspn/SOURCES and put its bin folder on PATH"
        raise Unsupported.of("not-installed", f"GreatSPN is not installed: there is no '{SOLVER}' on PATH", hint)
    for loss in greatspn.losses(net):
        if loss.code in _OBSTACLES:
            raise Unsupported.of("not-supported", loss.message, _HINT)
    queries = dict.fromkeys(leaf.query for leaf in values_in(*(each.expr for each in properties)))
    found = {query: _outcome(Path(executable).resolve(), net, query, settings) for query in queries}
    return [combined(each.expr, {leaf: found[leaf.query] for leaf in values_in(each.expr)}) for each in properties]


def _outcome(executable: Path, net: Net, query: Query, settings: Settings) -> Outcome:
    task = _task(net, query)
    if task is None:
        return Unsupported.of("not-supported", "GreatSPN gives values at an instant and in the long run only", _HINT)
    if task.time < math.inf and any(isinstance(each, DelayedTransition) for each in net.transitions):
        return Unsupported.of("not-supported", "GreatSPN solves fixed delays in the long run only", _HINT)
    if not task.time or float(f"{task.time:f}") != task.time:
        return Unsupported.of("not-supported", "GreatSPN takes only times above 0 with at most six decimals", _HINT)
    if task.stop is not None:
        stopped = (replace(each, guard=all_of([each.guard, negation(task.stop)])) for each in net.transitions)
        net = replace(net, transitions=tuple(stopped))
    asked = measures(Sheet(replace(net, rewards=(task.reward,)), net_file=True), places_only=False, scale=_SCALE)
    if not asked:
        return Unsupported.of("not-supported", "GreatSPN's measures are sums of whole-numbered terms", _HINT)
    with TemporaryDirectory(prefix="faultloom-") as name:
        folder = Path(name)
        for suffix, text in greatspn.emit(replace(net, rewards=()), settings).items():
            (folder / f"model{suffix}").write_text(text, encoding="utf-8", newline="\n")
        if helper := shutil.which(HELPER, path=executable.parent) or shutil.which(HELPER):
            shutil.copy(helper, folder)  # the solver looks for it there, and not on PATH
        when = ("-s",) if task.time == math.inf else ("-t", repr(task.time))
        command = [str(executable), "-load", "model", "-measure", "asked", *asked.values(), *_OPTIONS, *when]
        finished = run_program(command, folder, settings.timeout)
    return timed_out("GreatSPN", settings.timeout) if finished.status is None else read_result(finished.output)


def _task(net: Net, query: Query) -> _Task | None:
    if isinstance(query, LongRunReward):
        return _Task(next(each for each in net.rewards if each.id == query.reward), math.inf)
    if isinstance(query, Instant | LongRunMean):
        return _Task(NetReward(id="asked", state=as_number(query.value)), getattr(query, "time", math.inf))
    if isinstance(query, Reach) and query.stay == TRUE and not any(w.lower or w.reward for w in query.windows):
        time = min((window.upper for window in query.windows), default=math.inf)
        return _Task(NetReward(id="asked", state=as_number(query.goal)), time, query.goal)
    return None


def read_result(output: str) -> Outcome:
    """What DSPN-Tool's log says about the measure that it was asked for."""
    log = re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", output)
    if refusal := re.search(r"(?m)^ERROR: *(.*)", log):
        return Unsupported.of("not-supported", f"GreatSPN refuses: {refusal[1][:240]}", _HINT)
    result = re.search(r"(?m)^MEASURE: asked: .* = (-?[0-9]+\.[0-9]+)$", log)
    if result is None:
        last = log.strip().rpartition("\n")[2]
        return ModelError.of("checker-failed", f"GreatSPN gave no result: {last[:240]}", _HINT)
    value, states = float(result[1]) / _SCALE, re.findall(r"(?m)^MARKING COUNT: ([0-9]+)", log)
    return Estimate(value, ABSOLUTE_ERROR + RELATIVE_ERROR * abs(value), int(states[-1]) if states else None)
