"""An Open-PSA file with its includes put in place, and its tags in the standard's spelling."""

from __future__ import annotations

import re
from pathlib import Path
from urllib.parse import unquote

from faultloom.formats.source import MAX_FILE_BYTES, Source
from faultloom.formats.xml_source import XmlNode, parse_xml
from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, ModelError

MAX_INCLUDES = 10_000
MAX_INCLUDE_DEPTH = 50
_CONTAINERS = ("opsa-mef", "define-fault-tree", "define-component", "model-data")
_SPELLINGS = {tag.lower(): tag for tag in ("define-CCF-group", "GLM", "Weibull")}
_SPELLINGS |= {"open-psa": "opsa-mef", "mission-time": "system-mission-time"}  # XFTA's
_POINTER = re.compile(r"xpointer\(((?:/[\w*-]+)+)\)")
_EMPTY = {"parameter", "system-mission-time", "bool", "constant", "sequence", "branch", "rule", "event-tree"}
_EMPTY |= {"test-initiating-event", "test-functional-event"}
_NAMED = {"name", "role"}
_ATTRIBUTES = {
    "opsa-mef": {"name", "schemalocation", "nonamespaceschemalocation"},
    "include": {"href", "xpointer", "parse", "file"},
    "attribute": {"name", "value", "type"},
    "event": {"name", "type"},
    "atleast": {"min"},
    "cardinality": {"min", "max"},
    "define-parameter": {*_NAMED, "unit"},
    "parameter": {"name", "unit"},
    "system-mission-time": {"unit"},
    "define-CCF-group": {*_NAMED, "model"},
    "factor": {"level"},
    "define-initiating-event": {"name", "event-tree"},
    "define-initiating-event-group": {"name", "event-tree"},
    "define-substitution": {"name", "type"},
    "define-phase": {"name", "time-fraction"},
    "fork": {"functional-event"},
    "path": {"state"},
    "test-functional-event": {"name", "state"},
    "set-house-event": {"name", "direction"},
    **{tag: {"value"} for tag in ("constant", "bool", "int", "float")},
}


class Document:
    """Reads the files of one model. They must all be in the first one's folder, or below it."""

    def __init__(self, source: Source, findings: list[Diagnostic]) -> None:
        self._findings = findings
        self._folder = source.path.parent.resolve() if source.path else None
        self._includes = self._characters = 0
        self.root = self._load(source, (source.path.resolve(),) if source.path else ())
        if self.root.tag != "opsa-mef":
            message = f"the root element is <{self.root.tag}>, so this is not an Open-PSA model"
            raise ModelError([self.root.fault("not-open-psa", message, "an Open-PSA model starts with <opsa-mef>")])

    def _load(self, source: Source, chain: tuple[Path, ...]) -> XmlNode:
        root = parse_xml(source)
        nodes = list(root.walk())
        for node in nodes:
            self._tidy(node)
        for node in nodes:
            if node.tag in _CONTAINERS and node.first("include"):
                parts = [self._included(child, chain) if child.tag == "include" else [child] for child in node.children]
                node.children = [child for part in parts for child in part]
        return root

    def _tidy(self, node: XmlNode) -> None:
        tag = node.tag.lower()
        node.tag = tag = _SPELLINGS.get(tag, tag)
        known = _ATTRIBUTES.get(tag, _NAMED)
        if not known.issuperset(node.attributes):
            node.attributes = {name.lower(): value for name, value in node.attributes.items()}
            for name in sorted(set(node.attributes) - known):
                message = f"the attribute '{name}' of <{tag}> is not read"
                self._findings.append(node.warning("unknown-attribute", message, "check its spelling"))
        if tag in _EMPTY and node.children:
            message = f"<{tag}> holds <{node.children[0].tag}>, which has no meaning there"
            self._findings.append(node.fault("bad-structure", message, f"write <{tag} .../> with nothing in it"))
        if node.text and tag != "label":
            message = f"<{tag}> holds the loose text '{node.text[:40]}'"
            self._findings.append(node.fault("loose-text", message, "put values in attributes, and notes in <label>"))

    def _included(self, node: XmlNode, chain: tuple[Path, ...]) -> list[XmlNode]:
        path = self._target(node, chain)
        try:
            source = Source.open(path)
        except ModelError as error:
            cause = f"cannot include '{path.name}': {error.diagnostics[0].message}"
            raise type(error)([node.fault("bad-include", cause, error.diagnostics[0].hint)]) from None
        self._includes += 1
        self._characters += len(source.text)
        if self._includes > MAX_INCLUDES or self._characters > MAX_FILE_BYTES or len(chain) > MAX_INCLUDE_DEPTH:
            limits = f"{MAX_INCLUDES:,} files, {MAX_FILE_BYTES >> 20} MiB or {MAX_INCLUDE_DEPTH} levels"
            message = f"the includes pass the limit of {limits}"
            raise LimitExceeded([node.fault("too-many-includes", message, "merge some of the files")])
        root = self._load(source, (*chain, path.resolve()))
        return _pointed_at(node, root) if node.get("xpointer") else root.children if root.tag == "opsa-mef" else [root]

    def _target(self, node: XmlNode, chain: tuple[Path, ...]) -> Path:
        name = (unquote(node.get("href")) or node.get("file")).replace("\\", "/")

        def refusal(cause: str, hint: str) -> ModelError:
            return ModelError([node.fault("bad-include", f"cannot include '{name}': {cause}", hint)])

        if self._folder is None or node.source.path is None:
            raise refusal("the model was given as text, so it has no folder", "put the included part in the text")
        if not name or "\0" in name or node.get("parse", "xml") != "xml":
            raise refusal("it names no XML file", 'write <xi:include href="FILE.xml"/>')
        path = node.source.path.parent / name
        try:
            real = path.resolve()
            is_special = real.exists() and not real.is_file()
        except (OSError, RuntimeError):
            raise refusal("its path cannot be followed", "check the path and its links") from None
        if re.match(r"[A-Za-z][\w+.-]*:", name) or not real.is_relative_to(self._folder):
            raise refusal("it is outside the model's folder", "move it into that folder, and give a relative path")
        if is_special:
            raise refusal("it is not a plain file", "name an XML file")
        if real in chain:
            raise refusal("the includes form a cycle", "remove one of them")
        return path


def _pointed_at(include: XmlNode, root: XmlNode) -> list[XmlNode]:
    pointer = _POINTER.fullmatch(include.get("xpointer"))
    candidates, chosen = [root], []
    for step in pointer[1].split("/")[1:] if pointer else ():
        chosen = [node for node in candidates if _SPELLINGS.get(step.lower(), step) in ("*", node.tag)]
        candidates = [child for node in chosen for child in node.children]
    if not chosen:
        message = f"the pointer '{include.get('xpointer')}' selects nothing, or is more than a plain path"
        raise ModelError([include.fault("bad-include", message, "write xpointer(/opsa-mef/*), or leave it out")])
    return chosen
