"""The public names that a package needs to add a reader, or a pass with its rules. See `docs/extending.md`."""

from faultloom.formats.source import Source
from faultloom.metamodels.diagnostics import Span
from faultloom.metamodels.model import Element
from faultloom.metamodels.settings import Reading
from faultloom.transforms.engine import Scope, TranslationRule, apply_rules
from faultloom.transforms.trace import Stage

__all__ = ["Element", "Reading", "Scope", "Source", "Span", "Stage", "TranslationRule", "apply_rules"]
