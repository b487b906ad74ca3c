"""The measures of fault trees, and the routes to them."""
