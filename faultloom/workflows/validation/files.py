"""Cross-validation of many files, in workers."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from faultloom.formats.bundles import Bundle
from faultloom.metamodels.diagnostics import ModelError
from faultloom.metamodels.settings import Reading, Settings
from faultloom.runtime.workers import Failure, as_completed, attempt
from faultloom.workflows.validation.checkers import validate
from faultloom.workflows.validation.comparisons import Validation


@dataclass(frozen=True, kw_only=True)
class Examination:
    """What is asked of every file. Called with a bundle, it validates that."""

    measures: tuple[str, ...]
    times: tuple[float, ...]
    properties: tuple[str, ...]
    failed: tuple[str, ...]
    reading: Reading
    settings: Settings

    def __call__(self, bundle: Bundle | Failure) -> Validation | Failure:
        if isinstance(bundle, Failure):
            return bundle
        with bundle.unpacked() as source:
            try:
                report = validate(
                    source, self.measures, self.times,
                    properties=self.properties, settings=self.settings, failed=self.failed, **vars(self.reading),
                )  # fmt: skip
            except ModelError as error:
                raise type(error)(map(bundle.relocated, error.diagnostics)) from None
        return replace(report, warnings=tuple(map(bundle.relocated, report.warnings)))


def validate_files(
    paths: Sequence[Path], examination: Examination, *, jobs: int | None = None, cluster: str | None = None
) -> Generator[tuple[Path, Validation | Failure], None, None]:
    """Each file with its report, in the order given, as soon as the earlier ones are done."""
    bundles: Iterator[Bundle | Failure] = (attempt(Bundle.open, path) for path in paths)
    if cluster is None and (len(paths) == 1 or jobs == 1):
        yield from zip(paths, (attempt(examination, bundle) for bundle in bundles), strict=True)
        return
    early: dict[int, Validation | Failure] = {}
    due = 0
    with closing(as_completed(examination, bundles, jobs=jobs, cluster=cluster)) as running:
        for index, outcome in running:
            early[index] = outcome
            while due in early:
                yield paths[due], early.pop(due)
                due += 1
