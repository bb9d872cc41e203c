"""Asking a trained policy for actions as it was asked in training: behind its normaliser, and with its state."""

import copy
import inspect
from typing import Any

import numpy as np
from gymnasium import spaces

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import notices
from safebid_gym.wrappers.flat import BOUND

MEND = "pass the trained one as normalizer=VecNormalize.load(...), or normalizer=False if there was none"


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
        raise SafeBidError(f"this VecNormalize has never seen an observation; {MEND}")
    still = copy.deepcopy(given)
    vars(still).setdefault("class_attributes", {})  # a copy has no env inside, where it would look for attributes
    return still


def _check_for_a_lost_normalizer(policy: Any) -> None:
    """Refuse where it is plain, and say so where it cannot be told.

    A saved model holds its last observation as the policy saw it, and behind `VecNormalize` a raw one too. Off-policy
    models always hold a raw one, a day older. An entry that is the same in both shows that nothing was normalised.
    """
    # Private names, as a saved model has no public sign of its normaliser.
    seen, raw = getattr(policy, "_last_obs", None), getattr(policy, "_last_original_obs", None)
    bare = hasattr(policy, "obs_to_tensor")  # a model's `policy`, which knows nothing of its env
    if not bare and (raw is None or _is_raw(seen, raw)):
        return
    if not bare and seen is not None and (_is_ours(policy.observation_space) or not hasattr(policy, "replay_buffer")):
        raise SafeBidError(
            f"this model was trained behind VecNormalize, whose statistics are not saved with it; {MEND}"
        )
    notices.say_once(f"this policy does not show whether it was trained behind VecNormalize; {MEND}")


def _is_raw(seen: Any, raw: Any) -> bool:
    """Whether the last observation, as the policy saw it, shows that it was not normalised."""
    if not isinstance(raw, dict):
        return bool(((seen == raw) & (raw != 0)).any())
    if seen is None:
        return False
    unchanged = [np.array_equal(seen[key], raw[key]) for key in raw]
    if "day" in raw and not all(unchanged):  # then it is a whole number, and the raw one is of another day
        return bool((seen["day"] % 1 == 0).all() and (seen["day"] != raw["day"]).any())
    return all(unchanged) or (not any(unchanged) and any(_is_raw(seen[key], raw[key]) for key in raw))


def _is_ours(space: Any) -> bool:
    """Whether this is the space of the env, `FlatHistory` or `FeatureRows`. In those, `_is_raw` can always tell."""
    if isinstance(space, spaces.Dict):
        return "day" in space.spaces or "account" in space.spaces
    return bool(np.all(getattr(space, "high", None) == BOUND))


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
