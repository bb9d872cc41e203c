"""From that table to an `Account`, which is laid out as days × subcampaigns."""
