"""What a click is worth, from a report that credits each sale to the day of its click."""

import numpy as np

from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_advice.forecasting.engine.lag import known_shares
from safebid_advice.forecasting.engine.posterior import Values
from safebid_advice.forecasting.engine.values import RATES, USUAL_RATE, USUAL_SPREAD, pooled_rate, sales_of, values_of
from safebid_advice.reading.account import Account
from safebid_agents.observations import Day
from safebid_agents.tables import first_bids
from safebid_gym.internal.checks import Floats


class SalesModel:
    """A daily report's last sales are still to come. In `evidence`, each day's clicks count only for those it has."""

    def __init__(self, account: Account, evidence: Evidence) -> None:
        self._is_totals = account.is_totals
        self._lag_sd = 0.0
        self.evidence = evidence
        if not (account.is_totals or evidence.campaign.values_known):
            ages = evidence.numbers[-1] + account.settled_days - evidence.numbers
            sales = sales_of(evidence)[0] * (evidence.weights > 0)
            known, self._lag_sd = known_shares(ages, _sales_due(evidence["clicks"], sales), sales.sum(axis=0))
            ordinary = np.ones_like(known)
            self.evidence = evidence.without_calendar(np.array([ordinary, ordinary, known]))

    def values(self, evidence: Evidence) -> Values:
        """The values per click, as given or as learned from these days."""
        if self._is_totals and not evidence.campaign.values_known:
            # One total for each keyword cannot tell how sales vary from how keywords do.
            return values_of(_as_one_day(evidence), sales_come_late=False, spread=USUAL_SPREAD)
        values = values_of(evidence, sales_come_late=False)
        return values._replace(shared_sd=np.hypot(values.shared_sd, self._lag_sd))


def _sales_due(clicks: Floats, sales: Floats) -> Floats:
    """Each day's clicks, at their keywords' sales per click. `clicks` is (days, keywords), and `sales` the reverse.

    By the clicks alone, a shift toward keywords that sell less would look like sales that are still to come.
    """
    alike = np.ones(len(sales))
    usual_rate = (sales.sum() + 1) / (clicks.sum() + 1)
    rates = pooled_rate(sales.sum(axis=1), clicks.sum(axis=0), usual_rate * alike, 0 * alike, RATES)
    return clicks @ rates.mean


def _as_one_day(evidence: Evidence) -> Evidence:
    """Totals that were spread evenly over days would look far surer than they are, so they count as one long day."""
    totals = {key: evidence.weights @ evidence[key] for key in ("clicks", "spend", "revenue")}
    revenue = totals["revenue"]
    sales = evidence.weights @ evidence["conversions"] if evidence.has("conversions") else 0 * revenue
    if revenue.any() and not sales.any():
        sales = revenue / min(revenue.sum() / totals["clicks"].sum() / USUAL_RATE, np.median(revenue[revenue > 0]))
    totals["conversions"] = np.maximum(sales.round(), revenue > 0)
    bids = first_bids(evidence["bids"], evidence["bids"][-1])
    return Evidence(evidence.campaign).after(Day(totals, bids=bids, day=np.ones(1)))
