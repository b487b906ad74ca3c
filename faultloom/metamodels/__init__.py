"""Immutable typed models and their well-formedness checks. No I/O and no solver."""
