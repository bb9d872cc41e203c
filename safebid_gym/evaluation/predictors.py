"""Asking a trained policy for actions as it was asked in training: behind its normaliser, and with its state."""

import copy
import inspect
from typing import Any

import numpy as np
from gymnasium import spaces

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import notices

REMEDY = "pass the trained one as normalizer=VecNormalize.load(...), or normalizer=False if there was none"


class Predictor:
    """One episode of a function, or of a model with Stable-Baselines3's `predict`."""

    def __init__(self, policy: Any, normalizer: Any) -> None:
        self._policy, self._normalizer = policy, normalizer
        self._state, self._first = None, True
        self._recurrent = hasattr(policy, "predict") and _accepts(policy.predict, None, state=None, episode_start=None)
        if _accepts(getattr(policy, "reset", None)):
            policy.reset()

    def __call__(self, seen: Any) -> Any:
        seen = self._normalizer.normalize_obs(seen) if self._normalizer else seen
        if not hasattr(self._policy, "predict"):
            return self._policy(seen)
        if not self._recurrent:
            return self._policy.predict(seen, deterministic=True)[0]
        memory = {"state": self._state, "episode_start": np.array([self._first])}
        action, self._state = self._policy.predict(seen, deterministic=True, **memory)
        self._first = False
        return action


def trained_normalizer(policy: Any, given: Any) -> Any:
    """A still copy of the `VecNormalize` that `policy` was trained behind, or None if there was none."""
    if given is None and hasattr(policy, "get_vec_normalize_env"):
        given = policy.get_vec_normalize_env()
    if given is None:
        _check_for_a_lost_normalizer(policy)
    if given is None or given is False:
        return None
    if not hasattr(given, "normalize_obs"):
        raise SafeBidError(f"normalizer must be a VecNormalize, got {type(given).__name__}")
    statistics = getattr(given, "obs_rms", {}) if given.norm_obs else {}
    if any(one.count < 1 for one in (statistics.values() if isinstance(statistics, dict) else [statistics])):
        raise SafeBidError(f"this VecNormalize has never seen an observation; {REMEDY}")
    still = copy.deepcopy(given)
    vars(still).setdefault("class_attributes", {})  # a copy has no env inside, where it would look for attributes
    return still


def _check_for_a_lost_normalizer(policy: Any) -> None:
    """A saved model does not keep its normaliser, and without that it would play on observations it never saw."""
    # Training gives a model its logger, and loading does not.
    if getattr(policy, "num_timesteps", 0) and not hasattr(policy, "logger"):
        raise SafeBidError(f"a loaded model does not show whether it was trained behind VecNormalize; {REMEDY}")
    if hasattr(policy, "obs_to_tensor"):  # a model's `policy`, which knows nothing of its env
        notices.say_once(f"this policy does not show whether it was trained behind VecNormalize; {REMEDY}")


def check_for_a_lost_stack(policy: Any, given: spaces.Space[Any]) -> None:
    """Refuse a model whose observations are several of the `given` ones side by side, as `VecFrameStack` makes them."""
    trained = getattr(policy, "observation_space", None)
    pairs: list[tuple[Any, Any]] = [(trained, given)]
    if isinstance(trained, spaces.Dict) and isinstance(given, spaces.Dict):
        pairs = [(trained[key], given[key]) for key in given if key in trained.spaces]
    boxes = [pair for pair in pairs if all(isinstance(space, spaces.Box) and space.shape for space in pair)]
    factors = {np.prod(one.shape) / np.prod(other.shape) for one, other in boxes}
    if len(factors) == 1 and (frames := factors.pop()) > 1 and frames % 1 == 0:
        raise SafeBidError(
            f"this model takes {frames:.0f} observations at once, as behind VecFrameStack; for flat ones, end the "
            f'wrappers with partial(FrameStackObservation, stack_size={frames:.0f}, padding_type="zero") and '
            "FlattenObservation"
        )


def _accepts(function: Any, *arguments: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except (TypeError, ValueError):
        return False
    return True
