"""The money that the advice leaves out, by name. With the advised and the held, it is all that the files hold."""

import pandas as pd

MONEY = ["spend", "revenue"]
OMISSION_COLUMNS = ["keyword", "campaign", "state", "why", *MONEY]
NOT_RUNNING, LEFT_OUT = "not_running", "left_out"  # the values of `state`
ROUNDING = 1e-6


def omissions_of(
    rows: pd.DataFrame,
    dropped: dict[str, tuple[str, str]],
    facts: pd.DataFrame,
    left_out: pd.DataFrame,
    unfinished: pd.Series | None,
    outside: pd.DataFrame | None,
) -> pd.DataFrame:
    """A row for each dropped subcampaign, one for all else that the report loses, and one for each amount outside it.

    Args:
        dropped: the state and the reason, by subcampaign.
        facts: each subcampaign's `keyword` and `campaign`.
        left_out: by day, the report's money less that of the account's tables.
        unfinished: the money of a last day that was not over.
        outside: money that is on no keyword's row, as `outside.py` gives it.
    """
    sums = rows.reindex(columns=["subcampaign", *MONEY]).groupby("subcampaign").sum()
    reasons = pd.DataFrame(list(dropped.values()), list(dropped), ["state", "why"])
    of_dropped = reasons.join(facts[["keyword", "campaign"]]).join(sums)
    omissions = of_dropped.to_dict("records")

    def add(what: str, state: str, why: str, money: pd.Series) -> None:
        omissions.append({"keyword": what, "campaign": "", "state": state, "why": why, **money})

    rest = (left_out[MONEY].sum() - of_dropped[MONEY].sum()).clip(lower=0)
    if rest.max() > ROUNDING:
        add("single days", LEFT_OUT, "the bid on them is not known", rest)
    if unfinished is not None:
        add("the last day", LEFT_OUT, "it is probably unfinished", unfinished)
    for (what, runs), own in () if outside is None else outside.groupby(["what", "runs"]):
        why = "SafeBid does not advise on it, but it counts toward the limits" if runs else "its campaigns do not run"
        add(what, LEFT_OUT if runs else NOT_RUNNING, why, own[MONEY].sum())
    return pd.DataFrame(omissions, columns=OMISSION_COLUMNS).astype(dict.fromkeys(MONEY, float))
