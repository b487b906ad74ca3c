"""Faultloom's own format."""
