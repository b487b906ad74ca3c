"""Drawings, plots, tables, documents and reports."""
