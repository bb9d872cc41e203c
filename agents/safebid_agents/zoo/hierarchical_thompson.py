"""Hierarchical Thompson sampling on the model of `gcb-auto`."""

import numpy as np

from safebid_agents.beliefs import Beliefs
from safebid_agents.rules.outlook import within_reach
from safebid_agents.solving import Tables, best_choice
from safebid_agents.zoo.gcb_auto import GCBAuto
from safebid_gym import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation

LARGEST = 1e15  # a wild draw must stay within what the solver takes


class HierarchicalThompson(GCBAuto):
    """After the hierarchical Thompson sampling of arXiv 2409.00561, on `CurveModel`.

    It draws all curves once from a model that shares information between subcampaigns, and plays the solver's answer
    for that draw. It chooses among the same bids near yesterday's as `gcb-auto` does. The defaults were tuned on the
    suite's dev split.

    Args:
        headroom: how far inside the limits to aim, as a share of each.
        spread: the draw's distance from the posterior's median, in logs, is multiplied by this. 1 is a plain draw.
        start: the first day's bids are chosen around this share of the usual bids.
    """

    def __init__(
        self, campaign: Campaign, seed: int = 0, *, headroom: float = 0.1, spread: float = 0.3, start: float = 0.075
    ) -> None:
        self._headroom, self._spread = checks.number("headroom", headroom, below=1), checks.number("spread", spread)
        self._start = checks.number("start", start, positive=True)
        super().__init__(campaign, seed, rule=self._rule)

    def _rule(self, model: Beliefs, campaign: Campaign, observation: Observation, rng: np.random.Generator) -> Ints:
        among, weight = within_reach(model, campaign, self._start), (1 + self._spread) / 2
        # The second of two draws mirrors the first about the median.
        draws = np.array(model.draw(2, rng, among)).clip(1e-100)
        revenue, spend = (draws[:, 0] ** weight * draws[:, 1] ** (1 - weight)).clip(max=LARGEST)
        limits = campaign.budget * (1 - self._headroom), campaign.min_roi * (1 + self._headroom)
        choice = best_choice(Tables(revenue, revenue, spend), *limits)
        return among[np.arange(len(among)), 0 if choice is None else choice]
