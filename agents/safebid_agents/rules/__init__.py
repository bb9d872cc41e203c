"""Rules turn a model's posterior into bids. They know nothing of how the model works."""
