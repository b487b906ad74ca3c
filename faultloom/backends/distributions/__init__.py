"""Distributions of failure dates, enclosed from both sides. `docs/lifetimes.md` gives the methods."""
