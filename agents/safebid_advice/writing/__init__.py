"""Bids in; words, tables, uploads and the log out."""
