"""How `gcb-auto` turns its model's posterior into a day's bids. Start at `monte_carlo.py`.

An action is an index into each subcampaign's grid of bids. The margin is revenue − min_roi × spend, so the ROI floor
holds where the margin is not negative.
"""
