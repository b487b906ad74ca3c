"""The release. A conversion does its work again after a change of it."""

__version__ = "0.2.0"
