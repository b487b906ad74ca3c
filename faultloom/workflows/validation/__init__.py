"""Cross-validation against outside checkers."""
