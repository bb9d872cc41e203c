"""A trained RL policy as an agent."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gymnasium
from gymnasium import ActionWrapper, ObservationWrapper, RewardWrapper
from gymnasium.vector.utils import concatenate
from gymnasium.wrappers import FrameStackObservation, NormalizeObservation, NormalizeReward, RecordEpisodeStatistics

from safebid_gym.campaign import Campaign, checked_action
from safebid_gym.engine.scoring import no_day
from safebid_gym.env import SafeBidEnv
from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.predictors import Predictor, check_for_a_lost_stack, trained_normalizer
from safebid_gym.evaluation.running.agent import Factory, ready_agent
from safebid_gym.evaluation.running.newcomers import Newcomers
from safebid_gym.scenarios import Scenario
from safebid_gym.spaces import Observation, observation_space
from safebid_gym.wrappers import ArrayInfo, LagrangianReward, SafetyGymnasiumStep
from safebid_gym.wrappers.tensorboard import Logger

Wrap = Callable[[gymnasium.Env[Any, Any]], gymnasium.Env[Any, Any]]
# These change nothing that a policy sees or does.
PASSED_OVER = (RewardWrapper, LagrangianReward, NormalizeReward, RecordEpisodeStatistics, ArrayInfo)
# These only record a run, or repack its results, so they are taken off again.
LEFT_OUT = (Logger, SafetyGymnasiumStep)
BLANK = (
    "a new NormalizeObservation has none of its trained statistics; in its place in the list, put the very wrapper "
    "that was trained behind"
)


def policy_agent(policy: Any, wrappers: Sequence[Wrap | NormalizeObservation] = (), normalizer: Any = None) -> Factory:
    """Make an agent for `evaluate` and `bench` from a trained policy, and the wrappers that it was trained behind.

    | trained with | give | it is then |
    | --- | --- | --- |
    | `SafetyShield` | it, first in the list | behind the shield, and scored on certificates too |
    | `NormalizeObservation` | the trained wrapper itself | normalised by its statistics, held still |
    | `VecNormalize` | the model, and for a loaded one `normalizer` | normalised likewise |
    | `FrameStackObservation` | it, in its place in the list | given the same stack as in training |
    | `VecFrameStack` | `FrameStackObservation` with `padding_type="zero"`, then `FlattenObservation` | likewise |
    | recurrence | a `predict` with `state` and `episode_start`, or a `reset()` | given a new state each episode |
    | wrappers of the reward, `Monitor`, `log_to_tensorboard`, `SafetyGymnasiumStep` | them or not | passed over |

    Any other wrapper with a `step` of its own is refused, and so is an untrained `NormalizeObservation`. Statistics
    that a plain function or a wrapper of your own has learned cannot be seen, so apply those yourself. A wrapper may
    read `campaign`, `history` and `day` of `env.unwrapped`.

    Args:
        policy: maps an observation to an action, or has Stable-Baselines3's `predict`, which is used deterministically.
        wrappers: the observation and action wrappers, innermost first, each as a function of an env.
        normalizer: the `VecNormalize` of a model that was loaded without it, or False if there was none. A loaded
            model of Stable-Baselines3 cannot tell, so it is refused unless this is given.

    Examples:
        >>> from safebid_gym import evaluate
        >>> from safebid_gym.wrappers import ContinuousBids, FlatHistory
        >>> agent = policy_agent(lambda observation: [-0.85] * 5, [ContinuousBids, FlatHistory])
        >>> evaluate({"mine": agent}, "budget-bound", seeds=1).runs["revenue_share"].round(2).tolist()
        [0.71]
    """
    if not (hasattr(policy, "predict") or callable(policy)):
        raise SafeBidError(
            f"policy must be a function of the observation or have `predict`, got {type(policy).__name__}"
        )
    if any(getattr(wrap, "func", wrap) is NormalizeObservation for wrap in wrappers):  # also through partial
        raise SafeBidError(BLANK)
    normalizer = trained_normalizer(policy, normalizer)
    options = {} if normalizer is None else {"normalizer": normalizer}
    return partial(Policy, policy=policy, wrappers=tuple(map(_rebuildable, wrappers)), **options)


def misfit(factory: Factory, scenario: Scenario, seed: int) -> str | None:
    """Why a trained policy cannot play the first day of this run; None if it can, and for any other agent."""
    made = getattr(factory, "__wrapped__", factory)
    if not (isinstance(made, partial) and made.func is Policy):
        return None
    env = SafeBidEnv(scenario.for_seed(seed))
    campaign = env.campaign
    size = f"{campaign.n_subcampaigns} subcampaigns"
    first, _ = env.reset(seed=seed)
    try:
        with Newcomers() as newcomers:
            agent = ready_agent(made, env, seed, newcomers)
        actions = getattr(made.keywords["policy"], "action_space", None)
        if isinstance(actions, gymnasium.Space) and actions != agent.env.action_space:
            return f"its action space does not fit {size} of {campaign.grid_sizes.max()} bids"
        checked_action(campaign, agent.act(first))
    except Exception as error:
        return f"with {size}, {type(error).__name__}: {error}"
    return None


def _rebuildable(wrap: Any) -> Wrap:
    if isinstance(wrap, NormalizeObservation):
        return partial(_normalized, statistics=copy.deepcopy(wrap.obs_rms), epsilon=wrap.epsilon)
    if not callable(wrap):
        raise SafeBidError(f"each wrapper must be a function of an env, such as its class; got a {type(wrap).__name__}")
    return wrap


def _normalized(env: gymnasium.Env[Any, Any], statistics: Any, epsilon: float) -> gymnasium.Env[Any, Any]:
    wrapper: NormalizeObservation[Any, Any, Any] = NormalizeObservation(env, epsilon)
    wrapper.obs_rms = statistics
    return wrapper


class _NoMarket(gymnasium.Env[Observation, Any]):
    """The spaces, the campaign and the past for wrappers to be built on, with no truth for them to reach."""

    def __init__(self, campaign: Campaign) -> None:
        self.campaign, self.observation_space = campaign, observation_space(campaign)
        self.action_space = gymnasium.spaces.MultiDiscrete(campaign.grid_sizes)
        self.history: list[Observation] = []
        self.first: Observation | None = None
        self.day = 0

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        return self.first, no_day(self.campaign)


class Policy:
    """Resets the wrappers as in training. After that it calls their parts, as there is no env inside to step."""

    def __init__(
        self, campaign: Campaign, seed: int = 0, *, policy: Any, wrappers: Sequence[Wrap], normalizer: Any = None
    ) -> None:
        self._bare, self._seed, self._predict = _NoMarket(campaign), seed, Predictor(policy, normalizer)
        self.env: gymnasium.Env[Any, Any] = self._bare
        for wrap in wrappers:
            self.env = wrap(self.env)
            while isinstance(self.env, LEFT_OUT) or type(self.env).__name__ == "Monitor":  # Stable-Baselines3's
                self.env = self.env.env  # type: ignore[attr-defined]
        if getattr(policy, "action_space", None) == self.env.action_space:  # else its size is the cause
            check_for_a_lost_stack(policy, self.env.observation_space)
        self._layers: list[Any] = []  # outermost first
        self._shield: Any = None
        layer = self.env
        while isinstance(layer, gymnasium.Wrapper):
            if hasattr(layer, "shielded"):
                self._shield, self.certifies = layer, layer.certifies  # type: ignore[attr-defined]
            elif not isinstance(layer, (*PASSED_OVER, FrameStackObservation)):
                _make_replayable(layer)
            self._layers.append(layer)
            layer = layer.env

    def act(self, observation: Observation) -> Any:
        seen: Any = observation
        self._bare.day = int(observation["day"][0])
        if self._bare.first is None:
            self._bare.first = observation
            seen, _ = self.env.reset(seed=self._seed)
        else:
            for layer in reversed(self._layers):
                seen = _passed_out(layer, seen)
        action = self._predict(seen)
        for layer in self._layers:
            if layer is self._shield:
                action = layer.shielded(action)
            elif isinstance(layer, ActionWrapper):
                action = layer.action(action)
        return action

    def update(self, observation: Observation) -> None:
        """A trained policy sees each day in `act`, and learns no more. Its shield does."""
        if self._bare.first is None:
            self._bare.history.append(observation)
        elif self._shield is not None:
            self._shield.update(observation)


def _passed_out(layer: Any, seen: Any) -> Any:
    """What a wrapper makes of the observation that a step brings it."""
    if isinstance(layer, FrameStackObservation):
        layer.obs_queue.append(seen)
        stack: Any = layer.stacked_obs
        return copy.deepcopy(concatenate(layer.env.observation_space, layer.obs_queue, stack))
    return layer.observation(seen) if isinstance(layer, ObservationWrapper) else seen


def _make_replayable(layer: gymnasium.Wrapper[Any, Any, Any, Any]) -> None:
    """Hold a normaliser's statistics still, and refuse a wrapper whose work would be left out."""
    if type(layer).step not in (ActionWrapper.step, ObservationWrapper.step):
        raise SafeBidError(
            f"policy_agent cannot replay {type(layer).__name__}: it takes the shield, and observation and action "
            "wrappers with no step() of their own"
        )
    if isinstance(layer, NormalizeObservation):
        if layer.obs_rms.count < 1:
            raise SafeBidError(BLANK)
        layer.update_running_mean = False
