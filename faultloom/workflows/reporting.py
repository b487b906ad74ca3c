"""One self-contained HTML page for a model, and an index for a folder of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from urllib.parse import quote

from faultloom.formats.bundles import Bundle
from faultloom.formats.loading import load
from faultloom.formats.targets import render
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.model import Scalar
from faultloom.metamodels.settings import Reading, Settings
from faultloom.metamodels.tree.evidence import with_failed
from faultloom.solving.planner import questions_for
from faultloom.views.reports import basis, findings
from faultloom.workflows.validation.checkers import validate
from faultloom.workflows.validation.comparisons import Validation


@dataclass(frozen=True)
class Report:
    """`sound` is false if a checker disagrees, or a measure could not be computed; `verdict` says so in words."""

    html: str
    verdict: str
    sound: bool
    inputs: Sequence[Path]

    def _repr_html_(self) -> str:
        return render("frame.html.j2", page=self.html)


def report(
    path: str | PathLike[str],
    measures: str | Iterable[str] = (),
    times: float | Iterable[float] = (),
    *,
    properties: Iterable[str] = (),
    settings: Settings | None = None,
    failed: Iterable[str] = (),
    cross_validate: bool = True,
    values: Mapping[str, Scalar] | None = None,
    dialect: str | None = None,
    page: str | None = None,
) -> Report:
    """The report on a model's file, which is read as by `load`. Raises `ModelError`."""
    settings, failed, queries = settings or Settings(), list(failed), list(properties)
    names = [measures] if isinstance(measures, str) else list(measures)
    dates = [times] if isinstance(times, int | float) else list(times)
    model = with_failed(load(path, values=values, dialect=dialect, page=page), failed)
    if isinstance(model, System) and not names and not queries:
        queries = [*(named.name for named in model.properties), *model.unreadable]
    questions = questions_for(model, names, dates) if names or not queries else []
    measured, results = findings.measures(model, questions, queries, settings)
    validation = None
    if cross_validate:
        validation = validate(
            path,
            names,
            dates,
            properties=queries,
            settings=settings,
            failed=failed,
            values=values,
            dialect=dialect,
            page=page,
        )
    inputs = Bundle.open(Path(path)).files
    sections = [
        measured,
        findings.picture(model, settings),
        findings.over_time(model, results, settings),
        findings.weak_points(model, dates, results, settings),
        findings.policy(model, dates, settings),
        findings.cross_validation(validation),
        basis.assumptions(model, results, settings),
        basis.provenance(inputs, Reading(dialect=dialect, page=page), settings),
    ]
    verdict, sound = _verdict(validation, complete=not measured.points)
    shown = [each for each in sections if each.text or each.points or each.figures or any(t.rows for t in each.tables)]
    return Report(
        render("report.html.j2", title=model.name, kind=model.kind, verdict=verdict, sound=sound, sections=shown),
        verdict,
        sound,
        inputs,
    )


def _verdict(validation: Validation | None, *, complete: bool) -> tuple[str, bool]:
    if validation and validation.disagreements:
        return "An outside checker DISAGREES with these results.", False
    if not complete:
        return "Some measures could NOT be computed.", False
    if validation is None or not validation.passed:
        return "No outside checker has confirmed these results.", True
    if validation.unconfirmed:
        return "An outside checker confirms some of these results, and contradicts none.", True
    return "An outside checker confirms each of these measures.", True


def index_page(entries: Sequence[tuple[Path, Path | None, str, bool]]) -> str:
    """Each entry is a model, its page unless it was refused, a verdict, and whether that is good."""
    rows = [
        {"model": model.as_posix(), "link": page and quote(page.as_posix()), "verdict": verdict, "sound": sound}
        for model, page, verdict, sound in entries
    ]
    return render("report-index.html.j2", title="Reports", rows=rows)
