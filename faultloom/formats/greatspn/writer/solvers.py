"""What GreatSPN's solvers would refuse or misread in a written net. The editor hands them a .net file too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from faultloom.formats.greatspn import GENERAL
from faultloom.formats.greatspn.writer.conditions import is_whole
from faultloom.formats.greatspn.writer.notes import warning
from faultloom.formats.greatspn.writer.sheet import Sheet, SheetTransition
from faultloom.metamodels.core.expressions import (
    COMPARISONS,
    TRUE,
    Apply,
    Expr,
    Op,
    Param,
    Sort,
    Var,
    all_of,
    apply,
    const,
    nodes,
    substitute,
)
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.net.arithmetic import moved
from faultloom.metamodels.net.net import Transition

_LONGEST_RECORD = 900  # of a name and a guard: GSPNRG reads lines of 1,022 characters, with the positions
_MOST_TOKENS = 254
_FLOATS = 1.2e-38, 3.4e38
_IN_GSPNRG_GUARDS = {Op.AND, Op.OR, Op.ADD, Op.MUL, *COMPARISONS}
_OTHER_SOLVER = "solve it with DSPN-Tool"
_LIMITS = {
    "real-condition": (
        "GreatSPN's solvers refuse real numbers and division in conditions and on arcs, as in",
        "multiply the comparison out to whole numbers, or convert to jani",
    ),
    "varying-weight": (
        "GSPNRG gives wrong values for marking-dependent weights, and DSPN-Tool and the editor may refuse them, as in",
        "give each case an immediate transition with a guard and a fixed weight, or convert to jani",
    ),
    "respelt-by-editor": (
        "DSPN-Tool refuses what GreatSPN's editor makes of &&, || and != in guards, or of Floor, Ceil, Abs and Exp, in",
        "for DSPN-Tool, convert to greatspn",
    ),
    "varying-rate": ("GSPNRG gives wrong values for marking-dependent rates, as those of", _OTHER_SOLVER),
    "miscounted-servers": (
        "GSPNRG miscounts the busy servers if there is an inhibitor or a second input, as for",
        _OTHER_SOLVER,
    ),
    "vanishing-start": ("GSPNRG refuses an initial marking that enables an immediate transition, here", _OTHER_SOLVER),
    "extreme-rate": ("GSPNRG holds rates and weights in single precision, which loses those of", _OTHER_SOLVER),
    "varying-arc": (
        "neither GSPNRG nor the editor's import of .net files reads the expressions on the arcs of",
        _OTHER_SOLVER,
    ),
    "complex-guard": ("GSPNRG misreads functions, negative constants and long texts in guards, as in", _OTHER_SOLVER),
    "fixed-delay": ("GSPNRG gives wrong values for fixed delays, as those of", _OTHER_SOLVER),
    "many-priorities": (f"GSPNRG misreads more than {GENERAL - 1} priorities, as those of", _OTHER_SOLVER),
}


def solver_losses(sheet: Sheet) -> Iterator[Diagnostic]:
    too_high = set(sorted({each.priority for each in sheet.transitions} - {0})[GENERAL - 1 :])
    start: dict[Expr, Expr] = {Var(each.source.id): const(int(each.tokens.number or 0)) for each in sheet.places}
    start |= {Param(name, sort): const(value) for name, value in sheet.net.parameters.items() for sort in Sort}
    found = [(each.source.id, _limits(each, sheet, too_high, start)) for each in sheet.transitions]
    for code, (message, hint) in _LIMITS.items():
        yield from warning(code, message, [name for name, met in found if met[code]], hint)
    full = [each.source.id for each in sheet.places if int(each.tokens.number or 0) > _MOST_TOKENS]
    yield from warning("many-tokens", f"GSPNRG refuses more than {_MOST_TOKENS} tokens, as in", full, _OTHER_SOLVER)
    fixed = [each.source.id for each in sheet.places if each.tokens.formula]
    fixed += [each.source.id for each in sheet.transitions if any(part.formula for part in each.parts().values())]
    message = "GreatSPN's solvers need plain numbers, so a parameter that is changed in GreatSPN does not reach"
    yield from warning("value-put-in", message, fixed, "convert again with --set")


def _enabled(transition: Transition, values: Mapping[Expr, Expr]) -> bool:
    needs = [apply(Op.GE, Var(place), count) for place, count in moved(transition.inputs).items()]
    needs += [apply(Op.LT, Var(arc.place), arc.multiplicity) for arc in transition.inhibitors]
    return substitute(all_of([transition.guard, *needs]), values) == TRUE


def _limits(
    transition: SheetTransition, sheet: Sheet, too_high: set[int], start: Mapping[Expr, Expr]
) -> dict[str, bool]:
    amount, guard = transition.amount, transition.guard
    counts = [count for side in transition.arcs.values() for count in side.values()]
    in_amount, in_guard = ([node for node in nodes(each.expr) if isinstance(node, Apply)] for each in (amount, guard))
    whole = [guard.expr, *(count.expr for count in counts), *(node for node in in_amount if node.sort is Sort.BOOL)]
    respelt = [node.op in (Op.FLOOR, Op.CEIL, Op.ABS, Op.EXP) for node in in_amount]
    in_conditions = nodes(guard.expr, *(count.expr for count in counts))
    respelt += [node.op in (Op.AND, Op.OR, Op.NE) for node in in_conditions if isinstance(node, Apply)]
    delayed, number = transition.kind == "GEN", float(amount.number or 0)
    return {
        "real-condition": not all(map(is_whole, whole)),
        "varying-weight": transition.kind == "IMM" and amount.number is None,
        "respelt-by-editor": not sheet.print.net_file and any(respelt),
        "varying-rate": transition.kind == "EXP" and amount.number is None,
        "miscounted-servers": transition.servers.text != "1"
        and len(transition.arcs["INPUT"]) + len(transition.arcs["INHIBITOR"]) > 1,
        "vanishing-start": transition.kind == "IMM" and _enabled(transition.source, start),
        "extreme-rate": not delayed and number != 0 and not _FLOATS[0] < number < _FLOATS[1],
        "varying-arc": not all(count.is_plain for count in counts),
        "complex-guard": len(transition.name + guard.text) > _LONGEST_RECORD
        or any(isinstance(node, Param) and sheet.net.parameters[node.id] < 0 for node in nodes(guard.expr))
        or any(node.op not in _IN_GSPNRG_GUARDS for node in in_guard),
        "fixed-delay": delayed,
        "many-priorities": transition.priority in too_high,
    }
