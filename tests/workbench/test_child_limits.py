import multiprocessing
import sys
from contextlib import closing

import pytest
from support.workbench import allocate, die, linger

from faultloom.runtime.supervisor import Limits
from faultloom.workbench.pool import TaskPool


def codes(events):
    return [problem["code"] for event in events for problem in event.get("problems", ())]


def living():
    return {child.pid for child in multiprocessing.active_children()}


@pytest.fixture
def children():
    with closing(TaskPool(Limits(seconds=30, memory=1 << 30))) as pool:
        yield pool


def test_closing_a_task_kills_its_process(children):
    events = children.run(linger, None)
    pid = next(event["pid"] for event in events if event)
    assert pid in living()
    events.close()
    assert pid not in living()


def test_a_task_is_stopped_at_the_time_limit():
    before = living()
    assert codes(TaskPool(Limits(seconds=0.3, memory=1 << 30)).run(linger, None)) == ["timeout"]
    assert living() <= before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_task_is_stopped_at_the_memory_limit(children):
    assert {"allocated": 1 << 20} in list(children.run(allocate, 1 << 20))
    assert codes(children.run(allocate, 1 << 30)) == ["memory"]


def test_a_crash_is_reported_and_harms_no_later_task(children):
    assert codes(children.run(die, 3)) == ["crash"]
    assert {"allocated": 1} in list(children.run(allocate, 1))
