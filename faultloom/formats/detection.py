"""Which reader a file needs, judged by its content."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import chain
from pathlib import Path

from faultloom.formats.source import Source
from faultloom.formats.table import FORMATS, Format, xml_root
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.runtime.entry_points import installed

_OTHER_TOOLS = {"TimeNET": xml_root("net") + r"[^>]*(?:netclass\s*=|TimeNET)", "ORIS": xml_root("tpn-editor")}


def added_formats() -> Iterator[Format]:
    """Those of other packages. They are tried last, so none can change how a known format is read."""
    for name, module in installed("readers").items():
        reader = import_module(module)
        yield Format(name, tuple(reader.SUFFIXES), reader.SIGNATURE, reader=module)


def detect(source: Source) -> Format:
    """The format of a text. The file's suffix only breaks a tie, or stands in where the content shows nothing."""
    suffix = Path(source.name).suffix.lower()
    by_suffix_first = sorted(FORMATS, key=lambda candidate: suffix not in candidate.suffixes)
    for candidate in chain(by_suffix_first, added_formats()):
        if re.search(candidate.signature, source.text):
            return candidate
    for tool, signature in _OTHER_TOOLS.items():
        if re.search(signature, source.text):
            message = f"this is a net in {tool}'s own format, which is not read"
            hint = "write the net as YAML, or draw it in GreatSPN's editor or in PIPE"
            raise Unsupported.of("other-tool", message, hint, source.span())
    if source.text.strip() and suffix in by_suffix_first[0].suffixes:
        return by_suffix_first[0]
    cause = "is in no known format" if source.text.strip() else "is empty"
    known = ", ".join(candidate.name for candidate in FORMATS)
    raise ModelError.of("unknown-format", f"the file {cause}", f"the formats read are {known}", source.span())


def companion(source: Source) -> Path | None:
    """The file that is read together with this one, if it is there: a net's .def, or a PRISM model's .props."""
    with suppress(ModelError):
        for suffix in detect(source).companions:
            beside = source.path and source.path.with_suffix(suffix)
            if beside and beside != source.path and beside.is_file():
                return beside
    return None
