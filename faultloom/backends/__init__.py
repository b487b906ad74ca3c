"""Emitters, the native solver and the adapters to outside checkers."""
