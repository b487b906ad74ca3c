"""Models in discrete time whose repairs are decisions."""
