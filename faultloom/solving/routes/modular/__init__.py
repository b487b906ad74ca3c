"""The modular route."""
