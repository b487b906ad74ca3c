"""Questions and their answers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Question:
    """A measure, with or without a time."""

    measure: str
    time: float | None = None

    @property
    def head(self) -> str:
        """`tokens` of `tokens:Up`."""
        return self.measure.partition(":")[0]

    @property
    def subject(self) -> str:
        """`Up` of `tokens:Up`."""
        return self.measure.partition(":")[2]

    def __str__(self) -> str:
        return self.measure if self.time is None else f"{self.measure} at {self.time:g}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """`min` and `max` range over the model's choices. Each is within `error` of the true value."""

    measure: str
    time: float | None
    min: float
    max: float
    error: float
    method: str
    backend: str = "native"
    states: int | None = None
    seconds: float = 0.0
    # Further tables by name, such as the likeliest cut sets: each a list of rows with the same keys.
    details: Mapping[str, list[dict[str, object]]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # assumptions and approximations that the reader must know

    def as_json(self) -> dict[str, object]:
        """The result as the command line's `--json` prints it."""
        plain = {name: getattr(self, name) for name in COLUMNS}
        extra = {"details": self.details, "notes": list(self.notes)}
        return {name: jsonable(value) for name, value in plain.items()} | {
            name: jsonable(value) for name, value in extra.items() if value
        }


COLUMNS = ("measure", "time", "min", "max", "error", "method", "backend", "states", "seconds")


def jsonable(value: object) -> object:
    """JSON has no infinity, so it becomes the string "inf"."""
    if isinstance(value, Mapping):
        return {name: jsonable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
