"""A wrapper that makes any policy safe."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from safebid_agents.registry import make_agent
from safebid_gym.campaign import checked_action
from safebid_gym.errors import unknown_name
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation
from safebid_gym.wrappers.base import campaign_of, was_reset

AGENTS = ("gcb-auto",)
# Safe bids are passed over if they earn at most this share of both the wanted bids' revenue and the agent's own.
TOO_LITTLE = 0.9


class SafetyShield(gymnasium.Wrapper[Observation, Any, Observation, Any], gymnasium.utils.RecordConstructorArgs):
    """Lets an action through if a model finds it safe, and replaces any other with the nearest such action.

    The model learns from observations alone, afresh in each episode. Nearest is by squared distance in shares of the
    top bids. The shield plays the nearest certified action, unless that earns under 90% of both the policy's bids and
    those of its agent, since it would then never learn of better ones. It next tries the nearest action that is no
    riskier than the agent's bids, and last those bids themselves. Under a period it guards the floor, and leaves the
    pace to the policy.

    `info` gains `shield_intervened`, `shield_action` (what was played) and `shield_certified`. Bids never played before
    are seldom certified near a limit, so a policy that keeps changing them has few certified days.

    Args:
        env: the env itself. The shield goes inside any wrapper that changes the spaces.
        agent: whose model to use. Only "gcb-auto" has one that can certify.
        **options: that agent's options, such as `risk`.

    Examples:
        >>> env = SafetyShield(gymnasium.make("SafeBid-v0"))
        >>> _ = env.reset(seed=0)
        >>> info = env.step([200] * 5)[4]  # the top bids
        >>> info["shield_intervened"], info["budget_violation"]
        (True, False)
    """

    def __init__(self, env: gymnasium.Env[Observation, Any], agent: str = "gcb-auto", **options: Any) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, agent=agent, **options)
        if agent not in AGENTS:
            raise unknown_name("agent", agent, AGENTS, " for the shield")
        self._name = agent
        self._campaign, self._options = campaign_of(env, "SafetyShield", actions=True, observations=True), options
        gymnasium.Wrapper.__init__(self, env)
        self._agent = make_agent(self._name, self._campaign, **options)
        self._started = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, info | self._start()

    def step(self, action: Any) -> tuple[Observation, SupportsFloat, bool, bool, dict[str, Any]]:
        if not self._started:
            raise ResetNeeded("step() was called before reset(); call reset() first")
        wanted = checked_action(self._campaign, action)
        played = self.shielded(wanted)
        added = _added(played, bool((played != wanted).any()), self.certifies(played))
        observation, reward, terminated, truncated, info = self.env.step(played)
        if was_reset(self):
            added = self._start()
        else:
            self.update(observation)
        return observation, reward, terminated, truncated, info | added

    # A step's three parts, which `policy_agent` calls one by one.

    def shielded(self, action: Any) -> Ints:
        return shielded(self._agent, checked_action(self._campaign, action))

    def certifies(self, action: Any) -> bool:
        return self._agent.certifies(action)

    def update(self, observation: Observation) -> None:
        self._agent.update(observation)

    def _start(self) -> dict[str, Any]:
        self._agent, self._started = make_agent(self._name, self._campaign, **self._options), True
        for past in self.get_wrapper_attr("history"):
            self.update(past)
        return _added(np.zeros(self._campaign.n_subcampaigns, np.int64), intervened=False, certified=False)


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


def _added(played: Ints, intervened: bool, certified: bool) -> dict[str, Any]:
    return {"shield_intervened": intervened, "shield_action": played, "shield_certified": certified}
