"""A wrapper that makes any policy safe."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from safebid_agents.registry import agent_factory
from safebid_gym.campaign import checked_action
from safebid_gym.errors import unknown_name
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation
from safebid_gym.wrappers.base import OneOrMany

AGENTS = ("gcb-auto",)
# Safe bids are passed over if they earn at most this share of both the wanted bids' revenue and the agent's own.
TOO_LITTLE = 0.9


class SafetyShield(OneOrMany, gymnasium.Wrapper[Observation, Any, Observation, Any]):
    """Lets an action through if a model finds it safe, and replaces any other with the nearest such action.

    The model learns from observations alone, afresh in each episode. Nearest is by squared distance in shares of the
    top bids. The shield plays the nearest certified action, unless that earns under 90% of both the policy's bids and
    those of its agent, since it would then never learn of better ones. It next tries the nearest action that is no
    riskier than the agent's bids, and last those bids themselves. Under a period it guards the floor, and leaves the
    pace to the policy.

    `info` gains `shield_intervened`, `shield_action` (what was played) and `shield_certified`. Bids never played before
    are seldom certified near a limit, so a policy that keeps changing them has few certified days.

    Args:
        env: the env itself, or a vector of them. The shield goes inside any wrapper that changes the spaces.
        agent: whose model to use. Only "gcb-auto" has one that can certify.
        **options: that agent's options, such as `risk`.

    Examples:
        >>> env = SafetyShield(gymnasium.make("SafeBid-v0"))
        >>> _ = env.reset(seed=0)
        >>> info = env.step([200] * 5)[4]  # the top bids
        >>> info["shield_intervened"], info["budget_violation"]
        (True, False)
    """

    ADDED = ("shield_intervened", "shield_action", "shield_certified")

    def __init__(self, env: gymnasium.Env[Observation, Any], agent: str = "gcb-auto", **options: Any) -> None:
        if agent not in AGENTS:
            raise unknown_name("agent", agent, AGENTS, " for the shield")
        super().__init__(env, needs=("action_space", "observation_space"), agent=agent, **options)
        self._factory = agent_factory(agent, **options)
        self._factory(self.bare.campaign)  # a bad option is refused now
        self._agents: dict[tuple[int, ...], Any] = {}  # by each env's index, which is () for a single one

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._start(self.bare.day)
        nothing = np.zeros((*self.batch, self.bare.campaign.n_subcampaigns), np.int64)
        return observation, info | self._added(nothing, nothing, np.zeros(self.batch, bool))

    def step(self, action: Any) -> tuple[Observation, SupportsFloat, bool, bool, dict[str, Any]]:
        if not self._agents:
            raise ResetNeeded("step() was called before reset(); call reset() first")
        wanted = checked_action(self.bare.campaign, action, self.batch)
        played = self.shielded(wanted)
        certified = np.reshape([agent.certifies(played[env]) for env, agent in self._agents.items()], self.batch)
        observation, reward, terminated, truncated, info = self.env.step(played)
        is_day = self._start(self.bare.day)
        for env, agent in self._agents.items():
            if is_day[env]:
                agent.update({key: value[env] for key, value in observation.items()})
        added = self._added(wanted * is_day[..., None], played * is_day[..., None], certified & is_day)
        return observation, reward, terminated, truncated, info | added

    # A step's three parts, which `policy_agent` calls one by one.

    def shielded(self, action: Any) -> Ints:
        campaign = self.bare.campaign
        wanted = checked_action(campaign, action, self.batch)
        for agent in self._agents.values():
            if (agent.campaign.budget, agent.campaign.min_roi) != (campaign.budget, campaign.min_roi):
                agent.campaign = campaign
        return np.reshape([shielded(agent, wanted[env]) for env, agent in self._agents.items()], wanted.shape)

    def certifies(self, action: Any) -> bool:
        return self._agents[()].certifies(action)

    def update(self, observation: Observation) -> None:
        self._agents[()].update(observation)

    def _start(self, day: Any) -> Any:
        """Give each env that has been reset a new agent. Returns which envs have not."""
        self.next_day(day)
        goes_on = np.asarray(day) > 0
        history = () if goes_on.all() else self.bare.history
        for env in np.ndindex(self.batch):
            if not goes_on[env]:
                self._agents[env] = self._factory(self.bare.campaign)
                for past in history:
                    self._agents[env].update({key: value[env] for key, value in past.items()})
        return goes_on

    def _added(self, wanted: Ints, played: Ints, certified: Any) -> dict[str, Any]:
        intervened = (played != wanted).any(axis=-1)
        flags = (intervened, certified) if self.batch else (bool(intervened), bool(certified))
        return {"shield_intervened": flags[0], "shield_action": played, "shield_certified": flags[1]}


def shielded(agent: Any, wanted: Ints) -> Ints:
    """What the shield plays in place of `wanted`, by the model of a `gcb-auto`."""
    if agent.certifies(wanted):
        return wanted.copy()
    wanted_revenue, own = agent.forecast(wanted).revenue.mean, agent.decision().action
    hoped_for = min(wanted_revenue, agent.forecast(own).revenue.mean)
    for risk in (None, agent.risk_of(own)):
        safe = agent.nearest_certified(wanted, risk)
        if safe is not None and agent.forecast(safe).revenue.mean > TOO_LITTLE * hoped_for:
            return safe
    return own
