"""Repair decisions: their measures, and optimal policies that an engineer can read, store and compare."""
