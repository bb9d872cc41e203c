"""The dynamics behind the env and the vector env. Nothing here is public."""
