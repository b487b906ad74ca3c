"""Backward induction for encounters, on the geometry that all advisories share."""
