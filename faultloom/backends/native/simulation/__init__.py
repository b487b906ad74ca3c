"""The simulator of the guarded-command core. `docs/simulation.md` gives its methods.

`kernel` makes runs from the explorer's tables, `sampling` sums up a batch of them, `confidence_intervals` reads the
sums, `experiments` decides how many runs are made, and `estimating` which runs a query needs.
"""
