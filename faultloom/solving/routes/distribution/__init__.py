"""Trees whose lifetimes are measured or not exponential, and trees with agents. See `docs/lifetimes.md`."""
