"""Faultloom: translate, solve and cross-validate dependability models.

The public API is the `__all__` of this module, of `faultloom.encounters` and of `faultloom.plugins`.
The rest is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from faultloom.analysis.emitting import emit
from faultloom.analysis.evidence import with_failed
from faultloom.analysis.loading import build, check, load, loads
from faultloom.analysis.notebook import Results
from faultloom.analysis.results import Result
from faultloom.analysis.solving import solve, translate
from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, ModelError, Unsupported
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings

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
    from faultloom.analysis.batch import check_files, convert
    from faultloom.analysis.composing import compose
    from faultloom.analysis.documenting import document
    from faultloom.analysis.drawing import draw
    from faultloom.analysis.explaining import explain
    from faultloom.analysis.missions import Snapshot, snapshot, solve_from
    from faultloom.analysis.optimising import optimise
    from faultloom.analysis.policies.planning import compare_policies, evaluate_policy, optimal_policy
    from faultloom.analysis.policies.policy import load_policy
    from faultloom.analysis.studies import Range, study
    from faultloom.analysis.validation import validate
    from faultloom.reporting import report
else:
    # These load on first use, so that a small solve does not wait for them.
    _LATER = {
        "analysis.batch": ("check_files", "convert"),
        "analysis.composing": ("compose",),
        "analysis.documenting": ("document",),
        "analysis.drawing": ("draw",),
        "analysis.explaining": ("explain",),
        "analysis.missions": ("Snapshot", "snapshot", "solve_from"),
        "analysis.optimising": ("optimise",),
        "analysis.policies.planning": ("compare_policies", "evaluate_policy", "optimal_policy"),
        "analysis.policies.policy": ("load_policy",),
        "analysis.studies": ("Range", "study"),
        "analysis.validation": ("validate",),
        "reporting": ("report",),
    }

    def __getattr__(name: str) -> object:
        for module, names in _LATER.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
