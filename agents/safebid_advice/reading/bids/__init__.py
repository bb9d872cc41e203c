"""Each day's bids, from a history of changes or from SafeBid's own log."""
