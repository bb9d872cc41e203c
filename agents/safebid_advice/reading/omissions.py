"""The money that the advice leaves out, by name. With the advised and the held, it is all that the files hold."""

from typing import Any

import pandas as pd

MONEY = ["spend", "revenue"]
OMISSION_COLUMNS = ["keyword", "campaign", "why", *MONEY]
ODD_DAYS = "single days"
ROUNDING = 1e-6


def omissions_of(
    rows: pd.DataFrame,
    stopped: dict[str, str],
    facts: pd.DataFrame,
    left_out: pd.DataFrame,
    outside: list[dict[str, Any]],
    counts_conversions: bool,
) -> pd.DataFrame:
    """A row for each stopped subcampaign, one for all else that the report loses, and one for each amount outside it.

    Args:
        stopped: the reason, by subcampaign.
        facts: each subcampaign's `keyword` and `campaign`.
        left_out: by day, the report's money less that of the account's tables.
        outside: money that is on no keyword's row, as `bulk_money.py` gives it.
    """
    sums = rows.reindex(columns=["subcampaign", *MONEY]).groupby("subcampaign").sum()
    of_stopped = facts.loc[list(stopped), ["keyword", "campaign"]].assign(why=list(stopped.values())).join(sums)
    omissions = of_stopped.to_dict("records")
    rest = (left_out[MONEY].sum() - of_stopped[MONEY].sum()).clip(lower=0)
    if rest.max() > ROUNDING:
        omissions.append({"keyword": ODD_DAYS, "campaign": "", "why": "the bid on them is not known", **rest})
    for own in outside:
        amounts = {"spend": own["spend"], "revenue": own["conversions" if counts_conversions else "revenue"]}
        omissions.append({"keyword": own["what"], "campaign": "", "why": "SafeBid does not advise on it", **amounts})
    return pd.DataFrame(omissions, columns=OMISSION_COLUMNS).astype(dict.fromkeys(MONEY, float))
