"""Results and data sets on disk."""
