"""A report's sections."""
