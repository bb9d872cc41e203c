"""The agents. Each names its model and its rule."""
