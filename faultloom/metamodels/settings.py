"""How to read and how to solve: the options that every layer shares."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from faultloom.metamodels.model import Scalar


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What a reader needs to know besides the text."""

    values: Mapping[str, Scalar] = field(default_factory=dict)  # --set
    dialect: str | None = None  # of Galileo; None detects it
    page: str | None = None  # which of several models in the file: a net's page, or a top event


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to translate and solve."""

    backend: str = "native"
    method: str = "auto"
    tolerance: float = 1e-6  # relative
    max_states: int = 20_000_000
    timeout: float = 300.0  # seconds for one run of an outside checker
    erlang: int | None = None  # replace each fixed delay by this many exponential phases
    without: frozenset[str] = frozenset()  # reductions that are switched off
    prism_ma: bool = False  # write Storm's `ma` extension of the PRISM language
    common_cause: bool = True
    list_count: int = 0  # how many of the likeliest cut sets to list
    max_order: int | None = None  # of cut sets
    cutoff: float = 0.0  # the least probability of a cut set
    bins: int | None = None  # compress lifetime distributions to this many points
    seed: int = 0
    width: float | None = None  # refine bounds on lifetimes, or a confidence interval, to this relative width
    fit: int | None = None  # replace each lifetime that is not phase-type by at most this many phases
    runs: int | None = None  # of a simulation; with a `width`, at most so many
    confidence: float = 0.95
    policy: str | None = None  # the path of a stored policy or scheduler, which makes a simulation's choices
    jobs: int | None = None  # threads of a simulation; None: all cores
    cluster: str | None = None  # the address of a Dask scheduler that makes a simulation's runs

    def uses(self, reduction: str) -> bool:
        """Whether a reduction is on. `without={"all"}` switches every one off."""
        return not self.without & {reduction, "all"}
