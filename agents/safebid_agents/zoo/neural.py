"""`neural`: a small recurrent network, trained beforehand on many simulated markets. docs/neural.md explains it."""

from collections import deque
from functools import cache

import numpy as np
import torch

from safebid_agents.models.torch_state import own_torch_state
from safebid_agents.neural.network import Network, stepped
from safebid_agents.neural.rollout import READ_DAYS
from safebid_agents.neural.weights import SHIPPED, load_network
from safebid_agents.observations import read_day, read_standing
from safebid_gym import Campaign, features
from safebid_gym.features import Memory
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.files import PathLike
from safebid_gym.spaces import Observation, first_standing

# The network reads all money as shares of the budget, and was trained on budgets that spend comes near. So it is shown
# one of at most so many times the largest day's spend, or if that is more, so many clicks at each top bid.
LOOSEST_DAYS = 30.0
LOOSEST_CLICKS = 300.0


class Neural:
    """Our trained network. It plays any number of subcampaigns, under either kind of limits, and certifies nothing.

    Args:
        weights: a file from `safebid train`, in place of the shipped one. It is a NumPy `.npz` of plain arrays, with
            the `format` "safebid-neural" and `version` 1, and is never unpickled.
    """

    @own_torch_state()
    def __init__(self, campaign: Campaign, seed: int = 0, *, weights: PathLike | None = None) -> None:
        self.campaign = campaign
        self._network = _shipped() if weights is None else load_network(weights)
        self._terms = features.terms_of(campaign)
        self._terms_in_torch = features.Terms(*map(torch.tensor, self._terms))
        self._largest_spend = 0.0
        self._memory = features.no_memory(np, self._terms)
        self._unread: deque[Memory] = deque(maxlen=READ_DAYS)  # as it stood before days that it did not bid on
        self._state = self._network.start(1, campaign.n_subcampaigns)
        self._wanted = _last_log_bids(self._memory)
        self._action: Ints | None = None

    def act(self, observation: Observation) -> Ints:
        read_day(self.campaign, observation)
        if self._action is None:
            start = {"day": np.zeros(1)} | first_standing(self.campaign)
            while self._unread:
                memory = self._unread.popleft()
                self._steps(memory, self._standing(start), _last_log_bids(memory))
            standing = self._standing(observation)
            steps = self._steps(self._memory, standing, self._wanted)
            with own_torch_state():
                self._wanted = stepped(self._terms_in_torch, torch.tensor(self._wanted), steps, standing[0]).numpy()
            self._action = self.campaign.nearest_action(self._terms.top_bid * np.exp(self._wanted))
        return self._action.copy()

    def update(self, observation: Observation) -> None:
        day = read_day(self.campaign, observation)
        if day is None:
            return
        if self._action is None:
            self._unread.append(self._memory)
        # As it came: the network was trained on days that were cut short, and not on whole ones.
        seen = {key: np.asarray(observation[key], float) for key in day if key != "day"}
        self._largest_spend = max(self._largest_spend, float(seen["spend"].sum()))
        self._memory = features.remembered(np, self._memory, features.day_of(self.campaign, self._terms, seen))
        if not np.array_equal(self.campaign.nearest_action(seen["bids"]), self._action):  # type: ignore[arg-type]
            self._wanted = _last_log_bids(self._memory)
        self._action = None

    def _standing(self, observation: Observation) -> Floats:
        told = {"day": np.ravel(observation.get("day", self._memory.days)), "served": observation.get("served", 1.0)}
        if self.campaign.period:
            told |= read_standing(self.campaign, observation)._asdict()
        return features.standing_of(self.campaign, self._shown(), {key: np.ravel(own) for key, own in told.items()})

    def _shown(self) -> features.Terms:
        """The campaign's terms, with a budget that is far out of reach brought nearer. It still does not bind."""
        loosest = max(LOOSEST_DAYS * self._largest_spend, LOOSEST_CLICKS * self._terms.top_bid.sum())
        return self._terms._replace(budget=np.minimum(self._terms.budget, loosest))

    def _steps(self, memory: Memory, standing: Floats, wanted: Floats) -> torch.Tensor:
        inputs = *features.features(np, self._shown(), memory, standing), wanted - _last_log_bids(memory)
        with own_torch_state(), torch.no_grad():
            tensors = (torch.tensor(table[None], dtype=torch.float32) for table in inputs)
            steps, self._state = self._network(*tensors, self._state)
        return steps[0]


def _last_log_bids(memory: Memory) -> Floats:
    return memory.averages[0, :, features.LOG_BID]


@cache
def _shipped() -> Network:
    return load_network(SHIPPED)
