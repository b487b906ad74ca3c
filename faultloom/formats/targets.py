"""Writers for other tools' formats. Each module has `emit(model, settings) -> {suffix: text}`.

A module whose format leaves something out also has `losses(model)`, which yields a warning for each such thing.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Literal

from faultloom.metamodels.diagnostics import Diagnostic, printable
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings

if TYPE_CHECKING:
    from jinja2 import Environment
    from jinja2.nodes import EvalContext

# What markup cannot hold, or what would break or reverse the text round it. Escaping leaves these alone.
_STEERING = re.compile(r"[\0-\x08\v-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Target:
    """A format that can be written, and which stage of a model's translation it takes."""

    module: str
    takes: Literal["source", "tree", "net", "core"]
    suffix: str  # of the main file

    def emit(self, model: Model, settings: Settings) -> dict[str, str]:
        writer: Callable[[Model, Settings], dict[str, str]] = import_module(self.module).emit
        return writer(model, settings)

    def losses(self, model: Model) -> Iterable[Diagnostic]:
        lister = getattr(import_module(self.module), "losses", None)
        return lister(model) if lister else ()


TARGETS = {
    "jani": Target("faultloom.backends.emitters.jani", "core", ".jani"),
    "prism": Target("faultloom.backends.emitters.prism", "core", ".prism"),
    "greatspn": Target("faultloom.formats.greatspn.writer", "net", ".net"),
    "pnpro": Target("faultloom.formats.pnpro.writer", "net", ".PNPRO"),
    "pnml": Target("faultloom.formats.pnml.writer", "net", ".pnml"),
    "galileo": Target("faultloom.formats.galileo.writer", "tree", ".dft"),
    "openpsa": Target("faultloom.formats.openpsa.writer", "tree", ".xml"),
    "yaml": Target("faultloom.formats.yaml.writer", "source", ".yaml"),
    "dot": Target("faultloom.formats.dot.writer", "source", ".dot"),
}


@cache
def _templates() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined, pass_eval_context, select_autoescape

    @pass_eval_context
    def visible(context: EvalContext, value: object) -> object:
        if context.autoescape and isinstance(value, str) and not hasattr(value, "__html__"):
            return _STEERING.sub(lambda match: printable(match[0]), value)
        return value

    return Environment(
        loader=PackageLoader("faultloom"),
        undefined=StrictUndefined,
        autoescape=select_autoescape(("xml.j2", "svg.j2", "html.j2")),
        finalize=visible,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **context: object) -> str:
    """Fill a file of `templates/`. Those named *.xml.j2, *.svg.j2 and *.html.j2 escape their values."""
    return _templates().get_template(template).render(context)
