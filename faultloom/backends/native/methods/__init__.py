"""Numerical methods on sparse arrays. Each returns bounds that enclose the true value; see docs/methods.md."""
