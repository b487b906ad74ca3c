"""The ways to answer a question. Each says by named conditions when it is exact, and loads its numerics late."""
