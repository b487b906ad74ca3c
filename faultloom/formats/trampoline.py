"""Recursive descent without Python's call stack, so that deep expressions can be read."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeVar

T = TypeVar("T")

# A task calls another with `result = yield task`.
Task = Generator[Any, Any, T]


def run(task: Task[T]) -> T:
    """The task's result. An exception ends all the tasks at once, innermost first: a caller cannot catch it."""
    stack: list[Task[Any]] = [task]
    result: Any = None
    try:
        while stack:
            try:
                stack.append(stack[-1].send(result))
                result = None
            except StopIteration as finished:
                stack.pop()
                result = finished.value
    finally:
        while stack:
            stack.pop().close()
    return result  # type: ignore[no-any-return]
