"""GreatSPN's .net and .def files, and what its other formats share with them."""

UNITS_PER_INCH = 6.0  # positions are inches in a .net file, and the editor's grid units in a model

# Numbers in a .net file that stand for something else.
TEMPLATE = -7134  # as a parameter's value
IN_DEF_FILE = -510  # as a rate
GENERAL = 127  # as a priority group
FIRST_PARAMETER = 20000  # from here on, a multiplicity names a marking parameter
