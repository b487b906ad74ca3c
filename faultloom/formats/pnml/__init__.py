"""PNML, as GreatSPN, Storm, PIPE and ProM write it."""
