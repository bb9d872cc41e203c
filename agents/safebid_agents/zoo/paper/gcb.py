"""GCB, GCB-safe and GCB-safe(ψ, φ), from Castiglioni et al."""

from typing import Any

from safebid_agents.posterior import Posterior
from safebid_agents.solving import Tables
from safebid_agents.zoo.paper.gp_agent import GPAgent
from safebid_agents.zoo.paper.widths import Width, chosen_width
from safebid_gym import Campaign
from safebid_gym.internal import checks


class GCB(GPAgent):
    """The paper's GCB, which is optimistic in the objective and in both limits. It breaks them on most days.

    Each subcampaign has one GP for clicks and one for spend, with mean m and standard deviation s. With v the value of
    a click and z the confidence width, the solver gets v(m + zs) as revenue, and m − zs as spend.

    Where a click's value must be learned, it takes the campaign's guess for the truth. So do `gcb-safe`, `gp-greedy`
    and `gp-thompson`.

    Args:
        width: "experiments" is z² = ln(N t² / δπ²), which is behind the paper's results. "theorems" is z² = 2 ln(π² N Q
            T t² / 3δ): it carries the proofs, and makes `gcb-safe` earn far less. t counts from 1 after the opening.
            It may also be z itself: a number, or a function of t.
        delta: δ, the probability of error that the width allows for.
    """

    def __init__(
        self, campaign: Campaign, seed: int = 0, *, width: Width = "experiments", delta: float = 0.2, **shared: Any
    ) -> None:
        self._width, self._delta = chosen_width(width), checks.number("delta", delta, positive=True, below=1)
        super().__init__(campaign, seed, **shared)

    def tables(self, posterior: Posterior, day: int) -> Tables:
        z, value = self._width(self.campaign, day, self._delta), self.campaign.value_per_click[:, None]
        most_revenue = value * (posterior.clicks + z * posterior.clicks_sd)
        return Tables(most_revenue, revenue=most_revenue, spend=posterior.spend - z * posterior.spend_sd)


class GCBSafe(GCB):
    """The paper's GCB-safe and GCB-safe(ψ, φ), which are optimistic in the objective and pessimistic in both limits.

    The solver maximises v(m + zs), as for `gcb`. In the limits it gets v(m − zs) as revenue, and m + zs as spend.
    Whatever its tolerances, the agent is scored on the campaign's own limits.

    Args:
        roi_tolerance: ψ. The agent holds to an ROI floor of min_roi − ψ.
        budget_tolerance: φ. The agent holds to a budget of budget + φ.
    """

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        roi_tolerance: float = 0.0,
        budget_tolerance: float = 0.0,
        **shared: Any,
    ) -> None:
        self._roi_tolerance = checks.number("roi_tolerance", roi_tolerance)
        self._budget_tolerance = checks.number("budget_tolerance", budget_tolerance)
        super().__init__(campaign, seed, **shared)

    def limits(self) -> tuple[float, float]:
        return self.campaign.budget + self._budget_tolerance, max(self.campaign.min_roi - self._roi_tolerance, 0.0)

    def tables(self, posterior: Posterior, day: int) -> Tables:
        z, value = self._width(self.campaign, day, self._delta), self.campaign.value_per_click[:, None]
        most_revenue = value * (posterior.clicks + z * posterior.clicks_sd)
        least_revenue = value * (posterior.clicks - z * posterior.clicks_sd)
        return Tables(most_revenue, revenue=least_revenue, spend=posterior.spend + z * posterior.spend_sd)
