"""Converting and checking many files at once, with an account of each."""

from faultloom.analysis.batch.checking import check_files
from faultloom.analysis.batch.converting import convert
from faultloom.analysis.batch.reports import FileReport

__all__ = ["FileReport", "check_files", "convert"]
