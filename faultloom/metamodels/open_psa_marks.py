"""The attributes by which an Open-PSA file that Faultloom wrote keeps what the format has no place for."""

TOP_EVENT = "faultloom-top"  # the name of the attribute whose value lists the top events
NO_TOP_EVENT = "(none)"
ORIGINAL_NAME = "faultloom-name"  # the type of an attribute whose value is what its name stands for
