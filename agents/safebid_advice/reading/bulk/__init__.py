"""A platform's bulk download: today's bids, the states of its keywords, and its other money."""
