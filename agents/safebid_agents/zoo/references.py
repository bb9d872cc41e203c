"""Agents that do not learn, to put the others' scores in scale."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from safebid_agents.base import ZooAgent
from safebid_agents.observations import Day
from safebid_agents.tables import break_even_bids
from safebid_gym import Allocation, Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation


class _Reference(ZooAgent):
    def _learn(self, day: Day, observation: Observation) -> None:
        pass


class RandomAgent(_Reference):
    """Draws each bid uniformly from its grid."""

    def __init__(self, campaign: Campaign, seed: int = 0) -> None:
        super().__init__(campaign)
        self._rng = np.random.default_rng(checks.whole_number("seed", seed, least=0))

    def _choose(self, observation: Observation) -> Ints:
        return self._rng.integers(self.campaign.grid_sizes)


class FixedAgent(_Reference):
    """Plays the same bids every day.

    Args:
        bids: one number, or one per subcampaign. By default, a tenth of each top bid.
    """

    def __init__(self, campaign: Campaign, seed: int = 0, *, bids: ArrayLike | None = None) -> None:
        super().__init__(campaign)
        self._action = campaign.nearest_action(campaign.bid_table[:, -1] / 10 if bids is None else bids)

    def _choose(self, observation: Observation) -> Ints:
        return self._action.copy()


class OpenLoop(FixedAgent):
    """Never looks at a day. An agent that scores no more on the suite has learned nothing.

    Args:
        level: it bids this times the price at which a click would just meet the floor. The default was tuned on the
            kinds of market of the suite's version 2, with other seeds.
    """

    def __init__(self, campaign: Campaign, seed: int = 0, *, level: float = 0.5) -> None:
        super().__init__(campaign, seed)
        self._level = checks.number("level", level)
        self._follow_limits()

    def _follow_limits(self) -> None:
        self._action = self.campaign.nearest_action(self._level * break_even_bids(self.campaign))


class KeepBids(FixedAgent):
    """Goes on with the last bids that it was shown. With no past, it is `fixed`."""

    def _learn(self, day: Day, observation: Observation) -> None:
        self._action = self.campaign.nearest_action(day.bids)


class Clairvoyant(_Reference):
    """Plays the optimum, which it is handed. It is a yardstick, so its results say "sees the optimum".

    Args:
        optimum: the optimum, or a function that returns today's. `evaluate` passes it.
    """

    needs_optimum = True

    def __init__(
        self, campaign: Campaign, seed: int = 0, *, optimum: Allocation | Callable[[], Allocation] | None = None
    ) -> None:
        if optimum is None or not (isinstance(optimum, Allocation) or callable(optimum)):
            raise SafeBidError(
                "clairvoyant must be handed the optimum: pass optimum=env.unwrapped.optimum, "
                "or give evaluate agent_factory('clairvoyant')"
            )
        super().__init__(campaign)
        self._optimum = optimum

    def _follow_limits(self) -> None:
        raise SafeBidError("clairvoyant plays the optimum of its env's limits; for others, make a new env and agent")

    def _choose(self, observation: Observation) -> Ints:
        return (self._optimum() if callable(self._optimum) else self._optimum).choice.copy()
