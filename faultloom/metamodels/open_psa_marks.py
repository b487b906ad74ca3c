"""The attributes by which an Open-PSA file that Faultloom wrote keeps what the format has no place for."""

TOP_EVENT = "faultloom-top"  # the name of the attribute whose value is the top event
ORIGINAL_NAME = "faultloom-name"  # the type of an attribute whose value is what its name stands for
