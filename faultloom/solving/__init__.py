"""From a question about a model to its result: the catalogue of measures, the routes, and the planner between them."""
