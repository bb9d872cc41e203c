"""A view of the env that is free of its size and currency, so that one policy can play any campaign."""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from safebid_gym import features
from safebid_gym.budgets import budget_or_scale
from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation
from safebid_gym.wrappers.base import OneOrMany


class FeatureRows(OneOrMany, gymnasium.ObservationWrapper[Any, Any, Observation]):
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
        super().__init__(env, needs=("observation_space",))
        self._follow(self.bare.campaign)
        self._memory = self._blank = features.no_memory(np, self._terms)._replace(days=np.zeros(self.batch))
        self._largest_spend = np.zeros(self.batch)
        shapes = {
            "subcampaigns": (self._campaign.n_subcampaigns, features.SUBCAMPAIGN_FEATURES),
            "account": (features.ACCOUNT_FEATURES,),
        }
        bound = features.BOUND
        self.observation_space = spaces.Dict({key: spaces.Box(-bound, bound, shape) for key, shape in shapes.items()})

    def observation(self, observation: Observation) -> dict[str, NDArray[np.float32]]:
        if self.bare.campaign is not self._campaign:
            self._follow(self.bare.campaign)
        day = observation["day"][..., 0]
        self._add(observation, self.next_day(day.copy()))
        if not day.all():
            self._keep(self._blank, np.zeros(self.batch), day == 0)
            for earlier in self.bare.history:
                self._add(earlier, day == 0)
        terms = self._terms
        if self._campaign.budget == np.inf:
            terms = terms._replace(
                budget=np.vectorize(partial(budget_or_scale, self._campaign))(self._largest_spend)[..., None]
            )
        standing = features.standing_of(self._campaign, terms, observation)
        rows, account = features.features(np, terms, self._memory, standing)
        return {"subcampaigns": rows.astype(np.float32), "account": account.astype(np.float32)}

    def _follow(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._terms = features.Terms(*(np.tile(one, (*self.batch, 1)) for one in features.terms_of(campaign)))

    def _add(self, observation: Observation, envs: Any) -> None:
        memory = features.remembered(np, self._memory, features.day_of(self._campaign, self._terms, observation))
        self._keep(memory, np.maximum(self._largest_spend, observation["spend"].sum(-1)), envs)

    def _keep(self, memory: features.Memory, largest_spend: Any, envs: Any) -> None:
        """Take this state for those `envs`."""
        if not envs.all():
            memory = features.Memory(
                *(np.where(envs, new.T, old.T).T for new, old in zip(memory, self._memory, strict=True))
            )
        self._memory, self._largest_spend = memory, np.where(envs, largest_spend, self._largest_spend)


class BidSteps(OneOrMany, gymnasium.ActionWrapper[Any, Any, Any]):
    """Lets an action move each bid up or down, by a number from −1 to 1.

    Bids start at the past's last, or else low. Steps too small for the grid add up until they count.

    Args:
        env: the env to wrap.
        largest: how far an action of 1 moves the logarithm of a bid.
    """

    def __init__(self, env: gymnasium.Env[Any, Any], largest: float = 0.4) -> None:
        super().__init__(env, needs=("action_space",), largest=largest)
        self._largest = checks.number("largest", largest, positive=True, below=20)
        self._terms = features.terms_of(self.bare.campaign)
        self._bids = np.tile(features.first_bids(np, self._terms), (*self.batch, 1))
        self.action_space = spaces.Box(-1.0, 1.0, self._terms.top_bid.shape)

    def action(self, action: Any) -> Ints:
        steps, campaign, starts = checks.floats("the action", action), self.bare.campaign, self.bare.day == 0
        if steps.shape != self._bids.shape or not np.isfinite(steps).all():
            raise SafeBidError(f"an action must be finite steps of shape {self._bids.shape}, got shape {steps.shape}")
        if np.any(starts):
            past = self.bare.history
            first = past[-1]["bids"] if past else features.first_bids(np, features.terms_of(campaign))
            self._bids = np.where(np.expand_dims(starts, -1), first, self._bids)
        moved = self._bids * np.exp(self._largest * steps.clip(-1, 1))
        self._bids = moved.clip(self._terms.least_bid / 3, self._terms.top_bid)
        return np.abs(campaign.bid_table - self._bids[..., None]).argmin(axis=-1)
