"""Curves and limits in, one step of the bids out."""
