"""The core, which every model is lowered to: automata of guarded commands, expressions and queries."""
