"""What the zoo's agents share: each day counts once, new limits are followed, and all is noted for `save_agent`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from safebid_agents.journal import Journal, record_of
from safebid_agents.new_limits import Allowance, check_only_limits_differ
from safebid_agents.observations import Day, read_day
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation


class ZooAgent(ABC):
    """A subclass writes `_choose` and `_learn`, and `_follow_limits` if it keeps anything that depends on the limits.

    Each of them checks its input before it changes anything, so that an error leaves the agent as it was.
    """

    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._allowance = Allowance()
        self.journal = Journal(campaign)

    @property
    def campaign(self) -> Campaign:
        """What the agent plays. A campaign with other limits may be assigned, and holds from the next `act`."""
        return self._campaign

    @campaign.setter
    def campaign(self, campaign: Campaign) -> None:
        earlier = self._campaign
        check_only_limits_differ(earlier, campaign)
        self._campaign = campaign
        try:
            self._follow_limits()
        except SafeBidError:
            self._campaign = earlier
            raise
        if campaign.period and campaign.budget != earlier.budget:
            self._allowance = self._allowance._replace(unspent=0.0)
        self.journal.add_limits(campaign)

    def act(self, observation: Observation) -> Ints:
        """Today's action, given yesterday's observation."""
        read_day(self._campaign, observation)
        record = record_of(observation)
        action = self._choose(self._allowance.applied(self._campaign, observation))
        self.journal.add_act(record, action)
        return action

    def update(self, observation: Observation) -> None:
        """Learn from a day. One that was fed before is skipped, or refused if its numbers have changed."""
        day = read_day(self._campaign, observation)
        if day is None:
            return
        record = record_of(observation)
        if self.journal.has_day(record):
            return
        allowance = self._allowance.after(self._campaign, day, observation)
        self._learn(day, allowance.applied(self._campaign, observation))
        self._allowance = allowance
        self.journal.add_day(record)

    def snapshot(self) -> dict[str, np.ndarray] | None:
        """All that `act` has changed in the agent, so that loading need not repeat its calls of `act`.

        An agent gives either a snapshot every time, which may be empty, or None every time.
        """
        return None

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Take a snapshot back, after the days and the changes of limits have been replayed.

        The arrays come from a file. A `KeyError`, `TypeError` or `ValueError` is reported as damage to that file.
        """
        raise SafeBidError("this agent cannot be restored from a snapshot")

    @abstractmethod
    def _choose(self, observation: Observation) -> Ints:
        """Today's action, as an array that the caller may change."""

    @abstractmethod
    def _learn(self, day: Day, observation: Observation) -> None:
        """Learn from a new `day`, which was read from `observation`."""

    def _follow_limits(self) -> None:  # noqa: B027
        """Adapt to the limits of a newly assigned `campaign`, or refuse them with a `SafeBidError`."""
