"""Finding what is wrong with an agent, a market or one run."""
