"""The advice as one page that needs no other file."""
