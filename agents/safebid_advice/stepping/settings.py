"""The numbers that shape a step from today's bids. They were tuned on `benchmarks.weekly`."""

# Ranking the changes (path.py).
CAUTION = 0.35  # so many sds of a click's value count against changing its bid
SHORT_STEP = 0.2  # each move of the bid by this share adds `CAUTION` once more
LEAST_GAIN = 0.03  # the share by which clicks must be better or worse than others, to be worth a change
UNKNOWN_CURVE = 0.5  # if spend's sd is this share of it, the curve's slope counts as unknown
LEAST_WORTH = 0.1  # no bid is raised for clicks that earn less than this share of the account's ROI

# Where to stop (stopping.py).
BUDGET_SLACK = 0.03  # a cut aims at most this share under the budget, to allow for uncertainty
FLOOR_SLACK = 0.08  # and at most about this share above the floor
LEVERAGE = 3.5  # if a limit moves by 1%, the advised spend moves by at most this many percent
