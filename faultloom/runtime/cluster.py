"""The work of `workers.as_completed` on a Dask cluster. Everything travels as bytes, so no disk is shared."""

from __future__ import annotations

import logging
import multiprocessing
import pickle
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice
from time import monotonic
from typing import Any, TypeVar

from faultloom.metamodels.diagnostics import LimitExceeded, ModelError
from faultloom.runtime.supervisor import Child, Failure, Limits, attempt
from faultloom.version import __version__

T = TypeVar("T")
R = TypeVar("R")

SECONDS_TO_CONNECT = 10.0
SECONDS_WITHOUT_WORKERS = 60.0
_ITEMS_PER_THREAD = 3  # out at once, so that no worker waits for the network
_ONE_AT_A_TIME = threading.Lock()  # the solvers keep caches that are not made for threads
_MORE_MEMORY = "give the workers more memory"
_SAME_EVERYWHERE = "install the same Python, Faultloom and Dask on the scheduler and on every worker"


def on_cluster(
    address: str, function: Callable[[T], R], items: Iterable[T], *, jobs: int | None, timeout: float | None
) -> Generator[tuple[int, R | Failure], None, None]:
    """Each item's index and outcome, as they come. The scheduler gives the items of a lost worker to another."""
    with _connected(address) as client:
        # As the result of a task, unlike scattered data, the function outlives the workers that hold it.
        shared = client.submit(bytes, _packed(function), pure=False)
        waiting, out, staffed = enumerate(items), dict[Any, int](), monotonic()
        while True:
            threads = _threads(client, address)
            for index, item in islice(waiting, max((jobs or _ITEMS_PER_THREAD * max(threads, 1)) - len(out), 0)):
                out[client.submit(_work, __version__, shared, _packed(item), timeout, pure=False)] = index
            if not out:
                return
            staffed = monotonic() if threads else staffed
            if monotonic() - staffed > SECONDS_WITHOUT_WORKERS:
                message = f"the cluster at '{address}' has had no worker for {SECONDS_WITHOUT_WORKERS:g} s"
                raise ModelError.of("cluster", message, f"start one with `dask worker {address} --nthreads 1`")
            for future in _finished(client, list(out)):
                yield out.pop(future), _outcome(future, address)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        message = "--cluster needs dask.distributed, which is not installed"
        raise ModelError.of("cluster", message, "pip install distributed") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its faults are reported as ours
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        message = f"no Dask scheduler answers at '{address}': {error}"
        hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
        raise ModelError.of("cluster", message, hint) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=2)


def _lost(address: str) -> ModelError:
    return ModelError.of("cluster", f"the scheduler at '{address}' no longer answers", "restart it, and run again")


def _threads(client: Any, address: str) -> int:
    with suppress(OSError, AttributeError):  # a client that has lost its scheduler has None for it
        if client.status == "running":
            return sum(client.nthreads().values())
    raise _lost(address)


def _finished(client: Any, futures: list[Any]) -> list[Any]:
    from distributed import wait

    with client.as_current(), suppress(TimeoutError, CancelledError):
        wait(futures, timeout=1, return_when="FIRST_COMPLETED")
    return [future for future in futures if future.done()]


def _outcome(future: Any, address: str) -> Any:
    from distributed import KilledWorker

    try:
        return pickle.loads(future.result())
    except KilledWorker:
        message = "every worker that took this on died"
        return Failure(ModelError.of("crash", message, f"if memory ran out, {_MORE_MEMORY}"))
    except (CancelledError, OSError):
        raise _lost(address) from None
    except Exception as error:
        message = f"the cluster cannot do the work: {type(error).__name__}: {error}"
        raise ModelError.of("cluster", message, _SAME_EVERYWHERE) from None


def _packed(content: object) -> bytes:
    try:
        return pickle.dumps(content)
    except RecursionError:
        raise LimitExceeded.of("too-deep", "the model is nested too deeply to send", "leave out --cluster") from None


@lru_cache(maxsize=1)
def _unpacked(function: bytes) -> Any:
    return pickle.loads(function)


def _work(version: str, function: bytes, item: bytes, timeout: float | None) -> bytes:
    """On a worker. Work with a time limit gets a process of its own, since a thread cannot be stopped."""
    if version != __version__:
        raise RuntimeError(f"a worker has Faultloom {__version__}, and this is {version}")
    if timeout is None:
        with _ONE_AT_A_TIME:
            return pickle.dumps(attempt(_unpacked(function), pickle.loads(item)))
    # Dask's workers are daemons, which may have no children lest these outlive them. Ours end with their parent.
    multiprocessing.current_process().daemon = False
    child = Child(_unpacked(function), Limits(timeout, more_memory=_MORE_MEMORY))
    try:
        child.give(pickle.loads(item))
        return pickle.dumps(child.receive())
    finally:
        child.stop()
