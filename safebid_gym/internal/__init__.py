"""Helpers that SafeBid's own packages share. Nothing here is public, so all of it may change."""
