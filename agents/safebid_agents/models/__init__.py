"""Days in, a posterior out. Models know nothing of bidding."""
