"""Repair policies and schedulers in the names of the user, and the processes that they steer."""
