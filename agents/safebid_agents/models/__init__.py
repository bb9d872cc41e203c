"""Models turn the days seen into a posterior over the curves. They know nothing of bidding."""
