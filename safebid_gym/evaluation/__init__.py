"""Scoring agents: the episode loop, metrics, stored results and TensorBoard."""
