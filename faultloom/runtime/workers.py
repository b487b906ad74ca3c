"""One function over many items, in worker processes that may crash or hang without harm to the rest."""

from __future__ import annotations

import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from time import monotonic
from typing import Any, Generic, TypeVar

from faultloom.metamodels.diagnostics import LimitExceeded, ModelError

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True, slots=True)
class Failure:
    """Why an item has no result. `refused` tells a `ModelError` of the function's from a crash or a timeout."""

    error: ModelError
    refused: bool = False


def timed_out(seconds: float) -> Failure:
    message = f"the work was stopped after {seconds:g} s"
    return Failure(LimitExceeded.of("timeout", message, "allow more with --timeout"))


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    function: Callable[[T], R],
    items: Iterable[T],
    *,
    jobs: int | None = None,
    timeout: float | None = None,
    cluster: str | None = None,
    progress: Callable[[int, R | Failure], None] | None = None,
) -> list[R | Failure]:
    """The outcomes in the items' order. `progress` gets each one, with its item's index, as soon as it is known."""
    outcomes: dict[int, R | Failure] = {}
    with closing(as_completed(function, items, jobs=jobs, timeout=timeout, cluster=cluster)) as running:
        for index, outcome in running:
            outcomes[index] = outcome
            if progress:
                progress(index, outcome)
    return [outcomes[index] for index in range(len(outcomes))]


def as_completed(
    function: Callable[[T], R],
    items: Iterable[T],
    *,
    jobs: int | None = None,
    timeout: float | None = None,
    cluster: str | None = None,
) -> Generator[tuple[int, R | Failure], None, None]:
    """Each item's index and outcome, as they come. Closing the generator stops the workers.

    The function, the items and the results must be picklable. An item is drawn only when a worker is free for it.
    `jobs` defaults to all cores, and `timeout` is in seconds for one item. With the address of a `cluster`, its
    workers take the place of this machine's, and `jobs` limits how many items are out at once.
    """
    if cluster is not None:
        from faultloom.runtime.cluster import on_cluster

        yield from on_cluster(cluster, function, items, jobs=jobs, timeout=timeout)
        return
    pool: _Pool[T, R] = _Pool(function, max(jobs or cores(), 1), timeout or math.inf, enumerate(items))
    try:
        pool.fill()
        while pool.workers:
            finished = pool.collect()
            pool.fill()
            yield from finished
    finally:
        for worker in pool.workers:
            worker.stop()


class _Worker:
    """A process, and the index of the item that it is busy with."""

    def __init__(self, function: Callable[[Any], Any], siblings: list[_Worker]) -> None:
        # A fork starts at once and needs no `__main__` guard, but is safe only without other threads.
        forks = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        self.pipe, far_end = context.Pipe()
        inherited = [self.pipe, *(sibling.pipe for sibling in siblings)] if forks else []
        self.process = context.Process(target=_serve, args=(function, far_end, inherited), daemon=True)
        self.process.start()
        far_end.close()
        self.index: int | None = None
        self.deadline = math.inf
        with suppress(EOFError, OSError):
            self.pipe.recv()  # so that starting does not count against the first item's time

    def give(self, index: int, item: object, timeout: float) -> None:
        self.index = index
        with suppress(OSError):  # a dead worker shows when its answer is read
            self.pipe.send(item)
        self.deadline = monotonic() + timeout

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class _Pool(Generic[T, R]):
    def __init__(self, function: Callable[[T], R], size: int, timeout: float, items: Iterator[tuple[int, T]]) -> None:
        self.function, self.size, self.timeout, self.items = function, size, timeout, items
        self.workers: list[_Worker] = []

    def fill(self) -> None:
        """Give every worker an item, start more if there are items for them, and stop those left idle."""
        idle = [worker for worker in self.workers if worker.index is None]
        while (idle or len(self.workers) < self.size) and (entry := next(self.items, None)):
            if not idle:
                self.workers.append(_Worker(self.function, self.workers))
            (idle.pop() if idle else self.workers[-1]).give(*entry, self.timeout)
        for worker in idle:
            self._retire(worker)

    def collect(self) -> list[tuple[int, R | Failure]]:
        """Wait for a worker to answer, die or run out of time. It may return nothing."""
        patience = min(worker.deadline for worker in self.workers) - monotonic()
        ready = wait([worker.pipe for worker in self.workers], min(max(patience, 0), 60))
        finished = []
        for worker in list(self.workers):
            if worker.index is not None and (worker.pipe in ready or worker.deadline <= monotonic()):
                finished.append((worker.index, self._outcome(worker)))
                worker.index = None
        return finished

    def _outcome(self, worker: _Worker) -> R | Failure:
        try:
            if worker.pipe.poll():
                outcome: R | Failure = worker.pipe.recv()
                return outcome
            failure = timed_out(self.timeout)
        except (EOFError, OSError):
            worker.process.join(1)
            code = worker.process.exitcode or 0
            message = f"the worker process died ({signal.strsignal(-code) if code < 0 else f'exit status {code}'})"
            failure = Failure(ModelError.of("crash", message, "if memory ran out, use fewer --jobs"))
        self._retire(worker)
        return failure

    def _retire(self, worker: _Worker) -> None:
        worker.stop()
        self.workers.remove(worker)


def _serve(function: Callable[[Any], Any], pipe: Connection, inherited: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C stops
    for other in inherited:
        other.close()  # or no worker would see the parent's end close
    with suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            pipe.send(attempt(function, pipe.recv()))


def attempt(function: Callable[[T], R], item: T) -> R | Failure:
    """What a worker does with one item."""
    try:
        return function(item)
    except ModelError as error:
        return Failure(error, refused=True)
    except MemoryError:
        return Failure(LimitExceeded.of("memory", "out of memory", "use fewer --jobs, or a smaller model"))
    except Exception as error:
        message = f"internal error: {type(error).__name__}: {error}"
        return Failure(ModelError.of("crash", message, "please report this, with the model"))
