"""`neural`: a small recurrent network, trained beforehand on many simulated markets. docs/neural.md explains it."""

from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np
import torch

from safebid_agents.base import ZooAgent
from safebid_agents.models.torch_state import own_torch_state
from safebid_agents.neural.network import Network, State, stepped
from safebid_agents.neural.rollout import READ_DAYS
from safebid_agents.neural.weights import SHIPPED, load_network
from safebid_agents.observations import Day, read_standing
from safebid_gym import Campaign, features
from safebid_gym.budgets import spend_scale
from safebid_gym.features import Memory
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.files import PathLike
from safebid_gym.spaces import Observation, first_standing


class _Choice(NamedTuple):
    """A day's action, and what the network carries to the next day."""

    action: Ints
    state: State
    wanted: Floats  # the log bids, before they are rounded to the grid


class Neural(ZooAgent):
    """Our trained network. It plays any number of subcampaigns, under either kind of limits, and certifies nothing.

    Args:
        weights: a file from `safebid train`, in place of the shipped one. It is a NumPy `.npz` of plain arrays, with
            the `format` "safebid-neural" and `version` 1, and is never unpickled.
    """

    _memory: Memory

    @own_torch_state()
    def __init__(self, campaign: Campaign, seed: int = 0, *, weights: PathLike | None = None) -> None:
        super().__init__(campaign)
        self._network = _shipped() if weights is None else load_network(weights)
        self._largest_spend, self._days = 0.0, 0
        self._unread: deque[Memory] = deque(maxlen=READ_DAYS)  # as it stood before past days
        self._state = self._network.start(1, campaign.n_subcampaigns)
        self._yesterday: Observation | None = None  # what `act` would be told, if it is not called
        self._today: _Choice | None = None
        self._follow_limits()

    def _choose(self, observation: Observation) -> Ints:
        self._today = self._choice(self._told(observation))
        return self._today.action.copy()

    def _learn(self, day: Day, observation: Observation) -> None:
        is_past = day["day"].max() <= 0
        told = None if is_past else self._told(first_standing(self.campaign) | dict(observation), days_ahead=1)
        # A history that is fed without `act` must leave the network in the state that playing it would have.
        today = self._today or (None if is_past else self._choice(self._yesterday or self._start()))
        if today is None:
            self._unread.append(self._memory)
        else:
            self._unread.clear()
            self._state, self._wanted = today.state, today.wanted
        # As it came: the network was trained on days that were cut short, and not on whole ones.
        seen = {key: np.asarray(observation[key], float) for key in day if key != "day"}
        self._largest_spend = max(self._largest_spend, float(seen["spend"].sum()))
        self._memory = features.remembered(np, self._memory, features.day_of(self.campaign, self._terms, seen))
        if today is None or not np.array_equal(self.campaign.nearest_action(seen["bids"]), today.action):
            self._wanted = _last_log_bids(self._memory)
        self._days, self._yesterday, self._today = self._days + 1, told, None

    def _follow_limits(self) -> None:
        self._terms = features.terms_of(self.campaign)
        if not self._days:  # the first bids depend on the floor
            self._memory = features.no_memory(np, self._terms)
            self._wanted = _last_log_bids(self._memory)

    def _start(self) -> Observation:
        return {"day": np.zeros(1)} | first_standing(self.campaign)

    def _told(self, observation: Observation, days_ahead: int = 0) -> Observation:
        """The part of an observation that says how far the campaign has come."""
        told = {"day": observation.get("day", self._days + days_ahead), "served": observation.get("served", 1.0)}
        if self.campaign.period:
            told |= read_standing(self.campaign, observation)._asdict()
        return {key: np.array(own, float).ravel() for key, own in told.items()}

    def _choice(self, told: Observation) -> _Choice:
        # The network reads all money as shares of the budget, and was trained on budgets that spend comes near.
        terms = self._terms._replace(budget=np.array([spend_scale(self.campaign, self._largest_spend)]))
        standing, state = features.standing_of(self.campaign, terms, told), self._state
        with own_torch_state(), torch.no_grad():
            for memory in self._unread:
                start = features.standing_of(self.campaign, terms, self._start())
                _, state = self._steps(terms, memory, start, _last_log_bids(memory), state)
            steps, state = self._steps(terms, self._memory, standing, self._wanted, state)
            in_torch = features.Terms(*map(torch.tensor, terms))
            wanted = stepped(in_torch, torch.tensor(self._wanted), steps[0], standing[0]).numpy()
        return _Choice(self.campaign.nearest_action(terms.top_bid * np.exp(wanted)), state, wanted)

    def _steps(
        self, terms: features.Terms, memory: Memory, standing: Floats, wanted: Floats, state: State
    ) -> tuple[torch.Tensor, State]:
        inputs = *features.features(np, terms, memory, standing), wanted - _last_log_bids(memory)
        return self._network(*(torch.tensor(table[None], dtype=torch.float32) for table in inputs), state)


def _last_log_bids(memory: Memory) -> Floats:
    return memory.averages[0, :, features.LOG_BID]


@cache
def _shipped() -> Network:
    return load_network(SHIPPED)
