"""The projects of GreatSPN's editor."""
