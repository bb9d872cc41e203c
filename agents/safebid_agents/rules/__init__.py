"""How `gcb-auto` turns its models' posterior into a day's bids. Start at `decision.py`.

| part | file | with |
| --- | --- | --- |
| the feedback corrects the posterior by its past misses | `feedback.py` | `tracking.py` |
| the forecast says what any bids would bring, and at what risk | `forecast.py` | `period.py` |
| the trust region says which bids may be chosen | `trust_region.py` | `budget_level.py` |
| the choice weighs revenue against risk and information | `choice.py` | `period_choice.py`, `opening.py` |

"The paper" is Castiglioni and others', which README.md cites.

Throughout, an action is an index into each subcampaign's grid of bids, and the margin is revenue − min_roi × spend, so
the ROI floor holds where the margin is not negative. docs/results/ablations.md has what each part is worth.
"""
