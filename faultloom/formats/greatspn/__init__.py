"""GreatSPN's .net and .def files, and what its other formats share with them."""
