"""A posterior in, bids out. Rules know nothing of kernels."""
