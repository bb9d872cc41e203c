"""A view of the env that is free of its size and currency, so that one policy can play any campaign."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from safebid_gym import features
from safebid_gym.budgets import budget_or_scale
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation
from safebid_gym.wrappers.base import campaign_of


class FeatureRows(gymnasium.ObservationWrapper[Any, Any, Observation], gymnasium.utils.RecordConstructorArgs):
    """Gives observations as `subcampaigns`, a row of 26 numbers for each, and `account`, one row of 27.

    A row means the same in any campaign and currency, so a network can share its weights between the rows. All numbers
    lie within ±10, and come from observations alone, the scenario's past days included. Unknown values per click are
    learned from the sales. With no budget, money is measured against one that stays far out of reach.

    docs/formal.md lists every column.

    Args:
        env: the env to wrap.

    Examples:
        >>> env = FeatureRows(gymnasium.make("SafeBid-v0", scenario="auction"))
        >>> {key: rows.shape for key, rows in env.reset(seed=0)[0].items()}
        {'subcampaigns': (5, 26), 'account': (27,)}
    """

    def __init__(self, env: gymnasium.Env[Observation, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        self._campaign = campaign_of(env, "FeatureRows", observations=True)
        gymnasium.ObservationWrapper.__init__(self, env)
        self._terms = features.terms_of(self._campaign)
        self._memory, self._largest_spend = features.no_memory(np, self._terms), 0.0
        shapes = {
            "subcampaigns": (self._campaign.n_subcampaigns, features.SUBCAMPAIGN_FEATURES),
            "account": (features.ACCOUNT_FEATURES,),
        }
        bound = features.BOUND
        self.observation_space = spaces.Dict({key: spaces.Box(-bound, bound, shape) for key, shape in shapes.items()})

    def observation(self, observation: Observation) -> dict[str, NDArray[np.float32]]:
        days = [observation]
        if observation["day"][0] == 0:
            self._memory, self._largest_spend = features.no_memory(np, self._terms), 0.0
            days = self.get_wrapper_attr("history")
        for day in days:
            self._memory = features.remembered(np, self._memory, features.day_of(self._campaign, self._terms, day))
            self._largest_spend = max(self._largest_spend, float(day["spend"].sum()))
        terms = self._terms._replace(budget=np.array([budget_or_scale(self._campaign, self._largest_spend)]))
        standing = features.standing_of(self._campaign, terms, observation)
        rows, account = features.features(np, terms, self._memory, standing)
        return {"subcampaigns": rows.astype(np.float32), "account": account.astype(np.float32)}


class BidSteps(gymnasium.ActionWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Lets an action move each bid up or down, by a number from −1 to 1.

    Bids start at the past's last, or else low. Steps too small for the grid add up until they count.

    Args:
        env: the env to wrap.
        largest: how far an action of 1 moves the logarithm of a bid.
    """

    def __init__(self, env: gymnasium.Env[Any, Any], largest: float = 0.4) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, largest=largest)
        self._campaign = campaign_of(env, "BidSteps", actions=True)
        gymnasium.ActionWrapper.__init__(self, env)
        self._largest = checks.number("largest", largest, positive=True, below=20)
        self._terms = features.terms_of(self._campaign)
        self._bids = features.first_bids(np, self._terms)
        self.action_space = spaces.Box(-1.0, 1.0, (self._campaign.n_subcampaigns,))

    def action(self, action: Any) -> Ints:
        steps = checks.floats("the action", action)
        if steps.shape != self._bids.shape or not np.isfinite(steps).all():
            raise SafeBidError(f"an action must be {len(self._bids)} finite steps, got shape {steps.shape}")
        if self.get_wrapper_attr("day") == 0:
            past = self.get_wrapper_attr("history")
            self._bids = past[-1]["bids"] if past else features.first_bids(np, self._terms)
        moved = self._bids * np.exp(self._largest * steps.clip(-1, 1))
        self._bids = moved.clip(self._terms.least_bid / 3, self._terms.top_bid)
        return self._campaign.nearest_action(self._bids)
