"""What to expect of one step at other budgets and other targets."""

import math
from typing import Any

import pandas as pd

from safebid_advice.forecasting.learner import Learner
from safebid_advice.stepping.what_if import FACTORS, LIFTED, WORTH_NAMING, WhatIf
from safebid_advice.writing.words import WORDS, span
from safebid_agents.beliefs import Interval
from safebid_gym.internal.text import money

ENDS = ("_low", "", "_high")


def outlook_of(what_if: WhatIf, learner: Learner, measure: str) -> pd.DataFrame:
    """`Advice.outlook`. The factors apply to a target in the owner's measure, so that it stays a round number."""
    words, given = WORDS[measure], what_if.limits[None]
    names = {"budget": "the budget", "min_roi": words.limit}
    unlimited = what_if.revenue(None, **LIFTED)
    campaigns_bind = WhatIf(what_if.path, {None: given}).revenue(None, **LIFTED) > unlimited * (1 + WORTH_NAMING)
    rows = []
    for key, other in (("budget", "min_roi"), ("min_roi", "budget")):
        if not 0 < getattr(given, key) < math.inf:
            continue
        without = what_if.revenue(None, **{key: LIFTED[key]})
        for factor in FACTORS:
            scale = factor if key == "budget" or measure == "roi" else 1 / factor
            limits: dict[str, Any] = {key: scale * getattr(given, key), other: getattr(given, other)}
            action = what_if.action(None, **limits)
            forecast = learner.totals(what_if.path.forecast.campaign.bids_of(action)).forecast(certified=False)
            missed = given._replace(**limits).missed(forecast.revenue.mean, forecast.spend.mean)
            earned = what_if.path.forecast.revenue(action) * (1 + WORTH_NAMING)
            note = ""
            if missed:
                note = f"one step cannot meet {'it' if key in missed else names[other]}"
            elif earned >= unlimited and campaigns_bind:
                note = "campaigns' limits hold it back"
            elif earned >= unlimited:
                note = "one step cannot spend so much" if key == "budget" else "one step earns no more"
            elif earned >= without:
                note = f"{names[other]} holds it back"
            totals = {"revenue": forecast.revenue, "spend": forecast.spend, "roi": forecast.roi}
            totals[measure] = words.shown_interval(forecast.roi)
            ends = {name + end: own[at] for name, own in totals.items() for at, end in enumerate(ENDS)}
            rows.append({"varied": key, "factor": factor, **limits, **ends, "reached": not missed, "note": note})
    return pd.DataFrame(rows)


def outlook_table(outlook: pd.DataFrame, measure: str) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, for these rows of an outlook."""
    words, rows = WORDS[measure], []
    for row in outlook.to_dict("records"):
        revenue, spend, roi = (Interval(*(row[name + end] for end in ENDS)) for name in ("revenue", "spend", "roi"))
        is_budget = row["varied"] == "budget"
        limit = f"budget {money(row['budget'])}" if is_budget else f"{words.measure} {words.target(row['min_roi'])}"
        rows.append(
            [limit + " (yours)" * (row["factor"] == 1), span(revenue), span(spend), words.span(roi), row["note"]]
        )
    return ["one step, with", words.revenue, "spend", words.measure, "note"], rows
