"""The measure `cutsets`."""

from __future__ import annotations

import math
from itertools import islice

from faultloom.metamodels.diagnostics import LimitExceeded, Unsupported
from faultloom.metamodels.tree.fault_tree import Not, Xor
from faultloom.solving.results import Question, Result
from faultloom.solving.routes.bdd.static_tree import StaticTree

_MOST_BITS = 14_000  # Python prints no longer whole number


def cut_sets_result(static: StaticTree, question: Question) -> Result:
    settings, notes = static.settings, []
    if any(isinstance(node, Not | Xor) for node in static.nodes):
        notes.append("the tree has negations: a cut set fails the top event while all other events work")
    chances: list[float] | None = None
    try:
        chances = static.chances(question.time).failed.tolist() if settings.cutoff or settings.list_count else None
    except Unsupported as reason:
        if settings.cutoff:
            raise
        notes.append(f"the smallest cut sets are listed, not the likeliest: {reason.diagnostics[0].message}")
    limits = (settings.max_order, settings.cutoff, [0.5] * len(static.events) if chances is None else chances)
    is_limited = settings.max_order is not None or settings.cutoff > 0
    count = static.cut_sets.count_within(*limits) if is_limited else static.cut_sets.count()
    if count.bit_length() > _MOST_BITS:
        message = f"the tree has about 1e{math.log10(count):.0f} minimal cut sets, too many digits to print"
        raise LimitExceeded.of("too-many-cut-sets", message, "count the small ones with --max-order")
    if is_limited:
        notes.append("cut sets beyond --max-order or --cutoff are not counted; probabilities still include them")
    rows: list[dict[str, object]] = [
        {
            "probability": None if chances is None else math.prod(chances[leaf] for leaf in leaves),
            "order": len(leaves),
            "events": [static.events[leaf].id for leaf in leaves],
        }
        for leaves in islice(static.cut_sets.likeliest(*limits), min(settings.list_count, count))
    ]
    return Result(
        measure=question.measure,
        time=question.time,
        min=count,
        max=count,
        error=0,
        method="bdd",
        details={"cutsets": rows} if settings.list_count else {},
        notes=tuple(notes),
    )
