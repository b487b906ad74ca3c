"""Converting and checking many files at once, with an account of each."""

from faultloom.workflows.batch.checking import check_files
from faultloom.workflows.batch.converting import convert
from faultloom.workflows.batch.reports import FileReport

__all__ = ["FileReport", "check_files", "convert"]
