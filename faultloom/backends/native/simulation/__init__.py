"""The simulator of the guarded-command core. `docs/simulation.md` gives its methods.

`kernel` makes runs from the explorer's tables, `sampling` sums up a batch of them, `intervals` turns sums into
confidence intervals, and `estimating` decides which runs a query needs, and how many.
"""
