"""What the adapters to outside checkers share: a child process with a time limit, and outcomes that may be refusals."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from faultloom.backends.estimates import Estimate
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError

Outcome = Estimate | ModelError


@dataclass(frozen=True)
class Finished:
    output: str
    status: int | None  # None: it was stopped at the time limit


def run_checker(command: Sequence[str], folder: Path, seconds: float) -> Finished:
    """Runs the command in the folder. A script's own children end with it."""
    log = folder / "output.log"
    with log.open("wb") as output:
        child = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
        )
    status = None
    try:
        with contextlib.suppress(subprocess.TimeoutExpired):
            status = child.wait(seconds)
    finally:
        if status is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL) if os.name == "posix" else child.kill()
            child.wait()
    return Finished(log.read_text(errors="replace"), status)


def timed_out(checker: str, seconds: float) -> LimitExceeded:
    return LimitExceeded.of("timeout", f"{checker} gave no answer in {seconds:g} s", "raise --timeout")


def on_listed_chain(outcomes: Sequence[Outcome]) -> list[Outcome]:
    return [replace(each, listed=True) if isinstance(each, Estimate) else each for each in outcomes]


def estimates(outcomes: Sequence[Outcome]) -> list[Estimate]:
    """Raises the first refusal, if there is one."""
    for outcome in outcomes:
        if isinstance(outcome, ModelError):
            raise outcome
    return [outcome for outcome in outcomes if isinstance(outcome, Estimate)]
