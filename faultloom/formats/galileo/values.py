"""The numbers in Galileo statements, under one dialect."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from faultloom.formats.formulas import FormulaError, parse_constant
from faultloom.formats.galileo.syntax import Listing, Statement
from faultloom.metamodels.model import Scalar


@dataclass(frozen=True)
class Context:
    """A faulty number is recorded and read as 1, so that one run finds every fault."""

    listing: Listing
    dialect: str
    parameters: Mapping[str, Scalar]

    def number(self, statement: Statement, what: str, text: str) -> float:
        try:
            return float(parse_constant(text, self.parameters))
        except FormulaError as error:
            self.listing.fault("bad-value", f"{what} of '{statement.name}': {error.cause}", error.hint, statement.span)
            return 1.0

    def whole(self, statement: Statement, what: str, text: str) -> int:
        value = self.number(statement, what, text)
        if not value.is_integer():
            self.listing.fault(
                "bad-value", f"{what} of '{statement.name}' is {text}", "use a whole number", statement.span
            )
        return int(value) if value.is_integer() else 1

    def refuse(self, statement: Statement, what: str, hint: str) -> None:
        self.listing.fault("unsupported", f"'{statement.name}' {what}", hint, statement.span)
