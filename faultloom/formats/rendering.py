"""Filling the files of `templates/`."""

from __future__ import annotations

import re
from functools import cache
from typing import TYPE_CHECKING

from faultloom.metamodels.diagnostics import printable

if TYPE_CHECKING:
    from jinja2 import Environment
    from jinja2.nodes import EvalContext

# What markup cannot hold, or what would break or reverse the text round it. Escaping leaves these alone.
_STEERING = re.compile(r"[\0-\x08\v-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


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
