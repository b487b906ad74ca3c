"""Faultloom: translate, solve and cross-validate dependability models.

The public API is the `__all__` of this module, of `faultloom.encounters` and of `faultloom.plugins`.
The rest is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from faultloom.formats.loading import build, check, load, loads
from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, ModelError, Unsupported
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.evidence import with_failed
from faultloom.solving.planner import solve, translate
from faultloom.solving.results import Result
from faultloom.views.notebook import Results
from faultloom.workflows.emitting import emit

__version__ = "0.1.0"
__all__ = [
    "Diagnostic",
    "LimitExceeded",
    "Model",
    "ModelError",
    "Range",
    "Result",
    "Results",
    "Settings",
    "Snapshot",
    "Unsupported",
    "build",
    "check",
    "check_files",
    "compare_policies",
    "compose",
    "convert",
    "document",
    "draw",
    "emit",
    "evaluate_policy",
    "explain",
    "load",
    "load_policy",
    "loads",
    "optimal_policy",
    "optimise",
    "report",
    "snapshot",
    "solve",
    "solve_from",
    "study",
    "translate",
    "validate",
    "with_failed",
]

if TYPE_CHECKING:
    from faultloom.solving.policies.policy import load_policy
    from faultloom.views.documents import document
    from faultloom.views.drawing import draw
    from faultloom.workflows.batch import check_files, convert
    from faultloom.workflows.composing import compose
    from faultloom.workflows.explaining import explain
    from faultloom.workflows.missions import Snapshot, snapshot, solve_from
    from faultloom.workflows.optimising import optimise
    from faultloom.workflows.policies.planning import compare_policies, evaluate_policy, optimal_policy
    from faultloom.workflows.reporting import report
    from faultloom.workflows.studies import Range, study
    from faultloom.workflows.validation.checkers import validate
else:
    # These load on first use, so that a small solve does not wait for them.
    _LATER = {
        "workflows.batch": ("check_files", "convert"),
        "workflows.composing": ("compose",),
        "views.documents": ("document",),
        "views.drawing": ("draw",),
        "workflows.explaining": ("explain",),
        "workflows.missions": ("Snapshot", "snapshot", "solve_from"),
        "workflows.optimising": ("optimise",),
        "workflows.policies.planning": ("compare_policies", "evaluate_policy", "optimal_policy"),
        "solving.policies.policy": ("load_policy",),
        "workflows.studies": ("Range", "study"),
        "workflows.validation.checkers": ("validate",),
        "workflows.reporting": ("report",),
    }

    def __getattr__(name: str) -> object:
        for module, names in _LATER.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
