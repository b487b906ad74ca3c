"""JANI."""
