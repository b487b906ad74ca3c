"""Files, stored formats, child processes and clusters."""
