"""Child processes that run one task at a time under limits, and report as they go."""

from __future__ import annotations

import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from time import monotonic
from typing import Any

from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.runtime.workers import Failure, attempt
from faultloom.workbench.tasks import Event, problems

Task = Callable[[Any], Iterator[Event]]

_MOST_BUSY = 4
_MOST_IDLE = 2
_PULSE = 0.2  # seconds; only a write shows that the page has stopped listening
_KEPT_AFTER = 10  # seconds; a longer task may have left its process large
_MORE_MEMORY = "start the workbench with a larger --memory, or make the model smaller"


@dataclass(frozen=True)
class Limits:
    seconds: float  # for one task
    memory: int  # bytes for one process


class Children:
    """Idle processes are kept, as their imports take longer than most tasks."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._places = threading.Semaphore(_MOST_BUSY)
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()

    def run(self, task: Task, order: object) -> Generator[Event, None, None]:
        """The task's events, with an empty one as a pulse, and `end` at last. Closing the generator kills the work."""
        while not self._places.acquire(timeout=_PULSE):
            yield {}
        try:
            with self._lock:
                child = self._idle.pop() if self._idle else _Child(self.limits.memory)
                self._busy.add(child)
            try:
                yield from child.run(task, order, self.limits.seconds)
            finally:
                self._release(child)
        finally:
            self._places.release()
        yield {"end": True}

    def _release(self, child: _Child) -> None:
        with self._lock:
            if child in self._busy and child.is_reusable and len(self._idle) < _MOST_IDLE:
                self._idle.append(child)
            else:
                child.stop()
            self._busy.discard(child)

    def close(self) -> None:
        with self._lock:
            for child in (*self._idle, *self._busy):
                child.stop()
            self._idle, self._busy = [], set()


class _Child:
    def __init__(self, memory: int) -> None:
        context = multiprocessing.get_context("spawn")  # the server has threads, so it must not fork
        self.scratch = tempfile.TemporaryDirectory(prefix="workbench-", ignore_cleanup_errors=True)
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_work, args=(far_end, memory, self.scratch.name), daemon=True)
        self.process.start()
        far_end.close()
        self.is_reusable = False

    def run(self, task: Task, order: object, seconds: float) -> Iterator[Event]:
        self.is_reusable = False
        start = monotonic()
        try:
            self.pipe.send((task, order))
            while monotonic() - start < seconds:
                event = self.pipe.recv() if self.pipe.poll(_PULSE) else {}
                if isinstance(event, bool):
                    self.is_reusable = event and monotonic() - start < _KEPT_AFTER
                    return
                yield event
        except (EOFError, OSError):
            yield _refusal("crash", "the process that did the work died, perhaps for lack of memory", _MORE_MEMORY)
        else:
            hint = "start the workbench with a larger --timeout"
            yield _refusal("timeout", f"the work was stopped after {seconds:g} s", hint)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.scratch.cleanup()


def _refusal(code: str, message: str, hint: str) -> Event:
    return problems([Diagnostic(code=code, message=message, hint=hint)])


def _work(pipe: Connection, memory: int, scratch: str) -> None:
    """Sends each task's events, and then whether this process is fit for another."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server decides what Ctrl-C stops
    tempfile.tempdir = scratch  # which the server removes, even after a kill
    threading.Thread(target=_end_with_server, daemon=True).start()
    _limit_memory(memory)

    def perform(job: tuple[Task, object]) -> None:
        task, order = job
        for event in task(order):
            pipe.send(event)

    with suppress(EOFError, OSError):
        while True:
            outcome = attempt(perform, pipe.recv())
            if isinstance(outcome, Failure):
                findings = outcome.error.diagnostics
                is_full = not outcome.refused and findings[0].code == "memory"
                pipe.send(_refusal("memory", "out of memory", _MORE_MEMORY) if is_full else problems(findings))
            pipe.send(outcome is None or outcome.refused)


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)


def _limit_memory(memory: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # no such limit on this system, or a lower one already
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
