"""Exploration and numerical methods. It never calls an outside checker."""
