"""Gaussian processes over each subcampaign's bid grid."""
