"""Storm's JSON for fault trees."""
