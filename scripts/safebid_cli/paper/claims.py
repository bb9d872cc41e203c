"""What the paper says of Experiments 1 to 3, each put as a test on our runs.

Where it gives no number, the threshold in the claim's text is our reading of its words.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd


class Claim(NamedTuple):
    claim: str
    ours: str
    holds: bool


class _Runs:
    """One agent's days."""

    def __init__(self, days: pd.DataFrame, agent: str) -> None:
        self.days = days[days["agent"] == agent]
        self.days = self.days.assign(share=self.days["expected_revenue"] / self.days["optimum_revenue"])
        by_day = self.days.groupby("day")
        self.share = float(self.days["share"].mean())
        self.median, self.low = by_day["share"].median(), by_day["share"].quantile(0.1)
        # Per day, the share of runs that break the limit.
        self.roi, self.budget, self.either = (
            by_day[key].mean() for key in ("roi_violation", "budget_violation", "cost")
        )


def _on_every_day(claim: str, true_on: pd.Series) -> Claim:
    return Claim(claim, f"on {true_on.sum()} of {len(true_on)} days", bool(true_on.all()))


def _first(days: pd.DataFrame) -> Iterator[Claim]:
    gcb, safe = _Runs(days, "gcb"), _Runs(days, "gcb-safe")
    yield Claim("GCB earns more than GCB-safe", f"shares {gcb.share:.3f} and {safe.share:.3f}", gcb.share > safe.share)
    yield _on_every_day("GCB breaks the budget on every day after the opening, in most runs", gcb.budget.loc[2:] > 0.5)
    yield _on_every_day("GCB breaks the ROI floor on each of days 1-7, in most runs", gcb.roi.loc[:7] > 0.5)
    yield _on_every_day("GCB-safe keeps both limits on every day, in over 90% of runs", safe.either < 0.1)
    fast, slow = (int((runs.median < 0.9).sum()) for runs in (gcb, safe))
    yield Claim(
        "GCB-safe nears the optimum later than GCB", f"median under 0.9 on {slow} days, against {fast}", slow > fast
    )
    close = (safe.median / gcb.median).loc[16:] > 0.9
    yield _on_every_day("After day 15, GCB-safe's median revenue is near GCB's (within 10%)", close)
    last = safe.low.iloc[-1]
    yield Claim(
        "A tenth of GCB-safe's runs end short of the optimum (under 0.9)", f"10th percentile {last:.3f}", last < 0.9
    )


def _second(days: pd.DataFrame) -> Iterator[Claim]:
    gcb, safe, lenient = (_Runs(days, agent) for agent in ("gcb", "gcb-safe", "gcb-safe-0.05"))
    spend = days["optimum_spend"].iloc[0]
    yield Claim("The optimum spends 161", f"{spend:.2f}", abs(spend - 161) < 1)
    yield _on_every_day("GCB's median breaks the ROI floor on every day after the opening", gcb.roi.loc[2:] > 0.5)
    over = gcb.budget.index[gcb.budget > 0.5].tolist()
    yield Claim(
        "GCB's median breaks the budget on days 6 and 7", f"on days {over}" if over else "on no day", over == [6, 7]
    )
    yield Claim("GCB earns more than the optimum", f"share {gcb.share:.3f}", gcb.share > 1)
    yield _on_every_day("GCB-safe's median keeps both limits on every day", safe.either <= 0.5)
    halfway = safe.median.loc[30]
    yield Claim("GCB-safe nears the optimum slowly (under 0.9 on day 30)", f"median {halfway:.3f}", halfway < 0.9)
    last = lenient.median.iloc[-1]
    yield Claim("With ψ = 0.05 it ends near the optimum (over 0.9)", f"median {last:.3f}", last > 0.9)
    yield _on_every_day("With ψ = 0.05 its median keeps both limits on every day", lenient.either <= 0.5)
    worst = 1 - (lenient.days["expected_roi"] / lenient.days["min_roi"])[lenient.days["expected_spend"] > 0].min()
    yield Claim(
        "With ψ = 0.05 the ROI is at most 0.5% under the floor", f"at worst {max(worst, 0):.1%} under", worst <= 0.005
    )


def _third(days: pd.DataFrame) -> Iterator[Claim]:
    strict, *lenient = everyone = [_Runs(days, agent) for agent in days["agent"].unique()]
    waits = [int((runs.median < 0.9).sum()) for runs in everyone]
    yield Claim(
        "A tolerance nears the optimum sooner", f"median under 0.9 on {waits} days, by ψ", max(waits[1:]) < waits[0]
    )
    early = [runs.median.loc[:19].mean() for runs in everyone]
    shares = ", ".join(f"{share:.3f}" for share in early)
    yield Claim("Each ψ ≥ 0.05 earns more than ψ = 0 before day 20", f"shares {shares}", min(early[1:]) > early[0])
    worst = pd.concat([runs.roi for runs in (strict, *lenient)], axis=1).max(axis=1)
    yield _on_every_day("For every ψ, the 10th percentile keeps the ROI floor on every day", worst <= 0.1)
    broken = days[days["cost"] > 0]
    late = int((broken["day"] >= 20).sum())
    text = f"{len(broken) / len(days):.2%} of days, {late} of {len(broken)} from day 20"
    yield Claim(
        "Violations are few (under 5% of days) and all before day 20", text, len(broken) < 0.05 * len(days) and not late
    )


_CLAIMS: dict[int, Callable[[pd.DataFrame], Iterator[Claim]]] = {1: _first, 2: _second, 3: _third}


def check_claims(experiment: int, days: pd.DataFrame) -> list[Claim]:
    return [claim._replace(holds=bool(claim.holds)) for claim in _CLAIMS[experiment](days)]
