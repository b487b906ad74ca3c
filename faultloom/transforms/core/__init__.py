"""Passes from the core to the core."""
