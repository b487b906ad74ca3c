"""One reader a format: text to metamodel, with source positions."""
