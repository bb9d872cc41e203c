"""The mixture model: per subcampaign, a mixture of GPs for its clicks, and one for its spend."""
