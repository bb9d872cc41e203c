"""The mixture model: per subcampaign, a mixture of GPs for its clicks, and one for its spend.

- It has nine fixed GPyTorch kernels (saturating, S-shaped, kinked, rough), each pinned to 0 at a bid of 0, and weighed
  by marginal likelihood.
- The noise is one of eight levels, learned per curve. Clicks and spend err together, by a learned correlation.
- The amplitude's prior comes from the budget, and it is integrated out, so the currency does not matter.
- In a total, the errors of different subcampaigns mostly cancel. Among many subcampaigns up to half of each adds up,
  since the best-looking bids are the lucky ones.

Repeats of a bid collapse exactly, so a day's cost grows with the distinct bids tried, and not with the days.
"""
