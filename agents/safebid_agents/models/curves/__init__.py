"""`CurveModel`, the hierarchical Gaussian process of `gcb-auto`. Start at `model.py`."""
