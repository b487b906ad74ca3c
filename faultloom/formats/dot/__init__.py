"""Graphviz's language."""
