"""The benchmark suite: frozen markets, one score, and our agents' stored scores to compare with."""
