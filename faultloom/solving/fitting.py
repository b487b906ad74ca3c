"""Phase-type laws for the lifetimes that a Markov model cannot hold, and how far each fit is off."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from faultloom.backends.distributions.envelopes import Envelope
from faultloom.backends.distributions.expressions import life_of
from faultloom.backends.distributions.lives import Cells
from faultloom.backends.event_laws import chances_of
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.laws import MAX_PHASES, Erlang, Law
from faultloom.metamodels.tree.lifetimes import unfitted_events
from faultloom.transforms.fitted_laws import with_fitted_laws
from faultloom.transforms.phase_fitting import candidates
from faultloom.transforms.trace import Stage

_POINTS = 1 << 12  # at which the error is bounded
_AGES = 256  # that a law is fitted to


@dataclass(frozen=True)
class Fit:
    law: Law
    presence: float  # the probability of failing at all
    error: float  # a bound on the distance between the two distribution functions
    until: float  # up to this age; the data says nothing beyond it


@lru_cache(maxsize=1024)
def fit(law: Law, phases: int) -> Fit:
    life = life_of(BasicEvent(id="", law=law))
    if isinstance(life, Cells):
        table, cells = life.envelope(), life
    else:
        table = life.table(math.inf, _POINTS)
        cells = Cells.within(table)
    fails = np.isfinite(cells.first)
    first, last, masses = cells.first[fails], cells.last[fails], cells.masses[fails]
    if not fails.any():
        return Fit(Erlang(0.0), 1.0, 0.0, math.inf)
    is_open = np.isinf(last) & isinstance(life, Cells)
    until = float(first[is_open].min(initial=math.inf))
    # A share that outlives the records is given the further life that their constant hazard would leave it.
    exposure = float(masses @ first) / max(float(masses[~is_open].sum()), 1e-3)
    ages = np.where(np.isinf(last), first + exposure * is_open, (first + last) / 2)
    ages = np.maximum(ages, 1e-6 * (float(masses @ ages) or 1.0))
    order = np.argsort(ages)
    groups = np.unique(np.searchsorted(masses[order].cumsum(), np.arange(_AGES) / _AGES * masses.sum()))
    weights = np.add.reduceat(masses[order], groups)
    means = np.add.reduceat((masses * ages)[order], groups) / weights
    presence = 1.0 if masses.sum() > 1 - 1e-9 else float(masses.sum())
    fits = (
        Fit(each, presence, _distance(table, BasicEvent(id="", law=each, presence=presence), until), until)
        for each in candidates(means, weights, min(phases, MAX_PHASES))
    )
    return min(fits, key=lambda each: each.error)


def _distance(table: Envelope, fitted: BasicEvent, until: float) -> float:
    table = table.table(until * (1 - 1e-11), _POINTS)
    failed = chances_of([fitted], np.append(table.dates, until)).failed[0]
    return float(max(np.max(table.high - failed[:-1]), np.max(failed[1:] - table.low)))


def fitted_stage(tree: FaultTree, phases: int) -> Stage:
    events = {}
    for event in unfitted_events(tree):
        found = fit(event.law, phases)
        events[event.id] = replace(event, law=found.law, presence=event.presence * found.presence)
    return with_fitted_laws(tree, events)


def fit_notes(tree: FaultTree, phases: int) -> list[str]:
    return [_described(event, phases) for event in unfitted_events(tree)]


def _described(event: BasicEvent, phases: int) -> str:
    found = fit(event.law, phases)
    known = "at any age" if found.until == math.inf else f"up to the age {found.until:.6g}, and is a guess beyond it"
    return (
        f"the lifetime of '{event.id}' is APPROXIMATED by a phase-type law, whose probability of failure is off by at "
        f"most {found.error * 1.005:.3g} {known}; the error of a result does not include this"
    )
