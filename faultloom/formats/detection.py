"""Which reader a file needs, judged by its content."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from itertools import chain
from pathlib import Path

from faultloom.formats.source import Source
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Reading
from faultloom.runtime.entry_points import installed


@dataclass(frozen=True)
class Format:
    """A readable format. Its module has `read(source, reading) -> Model` and is imported on demand."""

    name: str
    module: str
    signature: str  # a regular expression that only this format's files match
    suffixes: tuple[str, ...]  # decide when no signature does, so that a broken file gets the right messages

    def read(self, source: Source, reading: Reading) -> Model:
        reader: Callable[[Source, Reading], Model] = import_module(self.module).read
        return reader(source, reading)

    def pages(self, source: Source) -> list[str]:
        """The names of the nets in the file, for a format that can hold several."""
        names: list[str] = import_module(self.module).pages(source)
        return names


def _built_in(name: str, signature: str, suffixes: tuple[str, ...]) -> Format:
    return Format(name, f"faultloom.formats.{name.replace('-', '_')}.reader", signature, suffixes)


def _xml_root(tag: str) -> str:
    return rf"(?s)\A\s*+(?:(?><\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>)\s*+)*+<(?:\w+:)?{tag}\b"


def _json_with(key: str) -> str:
    """Leading comments are passed over, so that the reader can name them as the fault."""
    return rf'(?s)\A\s*+(?:(?>//[^\n]*|/\*.*?\*/)\s*+)*+\{{.*?"{key}"\s*:'


_PRISM_TYPES = "dtmc|ctmc|mdp|ma|probabilistic|stochastic|nondeterministic"
FORMATS = (
    _built_in("openpsa", _xml_root("(?:opsa-mef|open-psa)"), (".xml", ".opsa")),
    _built_in("pnpro", _xml_root("project"), (".pnpro",)),
    _built_in("pnml", _xml_root("pnml"), (".pnml",)),
    _built_in("jani", _json_with("jani-version"), (".jani",)),
    _built_in("storm-json", _json_with("toplevel"), ()),
    _built_in("greatspn", r"\A\s*+\|0\|", (".net",)),
    _built_in("yaml", r"""(?im)(?:^[ \t]*+|[{,]\s*+)["']?kind["']?\s*:""", (".yaml", ".yml")),
    _built_in("galileo", r"(?im)(?:^|;|\*/)[^\S\n]*+toplevel(?:\s+[^\s:]|\")", (".dft",)),
    _built_in(
        "prism",
        rf"(?m)^[ \t]*+(?:(?:{_PRISM_TYPES})[ \t]*(?://.*)?$|endmodule\b)",
        (".prism", ".pm", ".nm", ".sm", ".ma"),
    ),
)
_OTHER_TOOLS = {
    "TimeNET": _xml_root("net") + r"[^>]*(?:netclass\s*=|TimeNET)",
    "ORIS": _xml_root("tpn-editor"),
}
_COMPANIONS = {"greatspn": (".def", ".DEF", ".Def"), "prism": (".props",)}


def added_formats() -> Iterator[Format]:
    """Those of other packages. They are tried last, so none can change how a known format is read."""
    for name, module in installed("readers").items():
        reader = import_module(module)
        yield Format(name, module, reader.SIGNATURE, tuple(reader.SUFFIXES))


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
        for suffix in _COMPANIONS.get(detect(source).name, ()):
            beside = source.path and source.path.with_suffix(suffix)
            if beside and beside != source.path and beside.is_file():
                return beside
    return None
