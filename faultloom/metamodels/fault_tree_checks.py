"""Well-formedness of a whole fault tree."""

from __future__ import annotations

from collections.abc import Iterator

from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.fault_tree import FaultTree


def check_tree(tree: FaultTree) -> Iterator[Diagnostic]:
    for element in tree.elements:
        yield from element.check()
