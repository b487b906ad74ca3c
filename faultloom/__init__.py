"""Faultloom: translate, solve and cross-validate dependability models.

The names in `__all__` are the public API. Everything in the subpackages is private.
"""

from faultloom.analysis.composing import compose
from faultloom.analysis.emitting import emit
from faultloom.analysis.evidence import with_failed
from faultloom.analysis.explaining import explain
from faultloom.analysis.loading import check, load, loads
from faultloom.analysis.results import Result
from faultloom.analysis.solving import solve, translate
from faultloom.analysis.validation import validate
from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, ModelError, Unsupported
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings

__version__ = "0.1.0"
__all__ = [
    "Diagnostic",
    "LimitExceeded",
    "Model",
    "ModelError",
    "Result",
    "Settings",
    "Unsupported",
    "check",
    "compose",
    "emit",
    "explain",
    "load",
    "loads",
    "solve",
    "translate",
    "validate",
    "with_failed",
]
