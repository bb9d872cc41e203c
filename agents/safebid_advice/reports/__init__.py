"""Reading ad platforms' reports as they come."""
