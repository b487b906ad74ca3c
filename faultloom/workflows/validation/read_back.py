"""Our own readers and solver on what our writers wrote. It confirms little, but a failure is a certain fault."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from faultloom.formats.bundles import Bundle
from faultloom.formats.table import TARGETS
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.queries import Property
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError, Unsupported
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Reading, Settings
from faultloom.solving.routes.statespace import check_properties

if TYPE_CHECKING:
    from faultloom.backends.outside import Outcome

NOT_READ_BACK = "not-read-back"
MOST_STATES = 5_000  # so that a validation does not solve a large model twice more


def read_back(texts: Mapping[str, str], to: str) -> Model:
    """The written model, with all its properties."""
    files = {f"output{suffix}": text for suffix, text in texts.items()}
    try:
        output = Bundle(Path(f"output{TARGETS[to].suffix}"), files).load(Reading())
    except ModelError as error:
        raise not_read_back(error) from None
    if isinstance(output, System) and output.unreadable:
        raise not_read_back(ModelError(output.unreadable.values()))
    return output


def not_read_back(error: ModelError) -> ModelError:
    message = f"the output cannot be read back: {error.diagnostics[0].message}"
    return ModelError.of(NOT_READ_BACK, message, "please report this")


def blamed(error: ModelError) -> ModelError:
    """An error in solving an output whose source was solved. A limit, or a measure that it lacks, is no fault of it."""
    excused = error.diagnostics[0].code.startswith(("unknown-", "needs-", NOT_READ_BACK))
    return error if excused or isinstance(error, Unsupported | LimitExceeded) else not_read_back(error)


def attempt(to: str, system: System, properties: Sequence[Property], settings: Settings) -> list[Outcome]:
    """An estimate or a refusal for each property, from the system as it is written in JANI or PRISM."""
    from faultloom.backends.exporting import exported  # a small solve does not load the passes

    settings = replace(settings, backend="native", max_states=min(settings.max_states, MOST_STATES))
    numbered = tuple(replace(each, name=f"query_{position}") for position, each in enumerate(properties))
    written = replace(system, properties=numbered, unreadable={})
    try:
        output = read_back(exported(written, to, settings)[0], to)
        assert isinstance(output, System)
        return list(check_properties(output, output.properties, settings))
    except ModelError as error:
        if isinstance(error, Unsupported) and properties[1:]:  # perhaps for one property's sake only
            return [attempt(to, system, [each], settings)[0] for each in properties]
        return [blamed(error)] * len(properties)
