"""The rule engine, and the rules for each translation and simplification."""
