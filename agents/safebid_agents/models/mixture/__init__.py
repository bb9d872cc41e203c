"""The model of `gcb-joint`: per subcampaign, a mixture of GPs for each of revenue, spend and the ROI margin."""
