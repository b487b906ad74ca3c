"""Advisory tables: building one, flying it, and testing a simulator against its model."""
