"""Fault trees: static, dynamic, repairable and maintained. `docs/fault-trees.md` gives their meaning."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.tree.checks import check_tree
from faultloom.metamodels.tree.structure import TreeStructure


@dataclass(frozen=True, kw_only=True)
class FaultTree(TreeStructure):
    kind: ClassVar[str] = "fault-tree"

    def check(self) -> Iterator[Diagnostic]:
        return check_tree(self)
