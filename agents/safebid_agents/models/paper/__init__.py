"""The model of Castiglioni et al.: an independent GP for each subcampaign's clicks, and one for its spend."""
