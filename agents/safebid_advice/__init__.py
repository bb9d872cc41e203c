"""From an account's own history to tomorrow's bids, or to a scenario."""
