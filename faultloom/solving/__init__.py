"""Measures, the choice of route, and everything that combines readers, rules and backends."""
