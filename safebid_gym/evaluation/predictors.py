"""Asking a trained policy for actions as it was asked in training: behind its normaliser, and with its state."""

import copy
import inspect
from typing import Any

import numpy as np

from safebid_gym.errors import SafeBidError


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


def trained_normalizer(policy: Any, given: Any, flat_history: bool) -> Any:
    """A still copy of the `VecNormalize` that `policy` was trained behind, or None if there was none."""
    if given is False:
        return None
    if given is None and hasattr(policy, "get_vec_normalize_env"):
        given = policy.get_vec_normalize_env()
        if given is None and _lost_its_normalizer(policy, flat_history):
            raise SafeBidError(
                "this model was trained behind VecNormalize, whose statistics are not saved with it; pass them as "
                "normalizer=VecNormalize.load(...), or normalizer=False if observations were not normalised"
            )
    if given is None:
        return None
    if not hasattr(given, "normalize_obs"):
        raise SafeBidError(f"normalizer must be a VecNormalize, got {type(given).__name__}")
    still = copy.deepcopy(given)
    vars(still).setdefault("class_attributes", {})  # a copy has no env inside, where it would look for attributes
    return still


def _lost_its_normalizer(model: Any, flat_history: bool) -> bool:
    """A loaded model holds its last observation as the policy saw it, and behind `VecNormalize` a raw one too.

    Off-policy models always hold a raw one, a day older. Only `FlatHistory`'s constant entries then tell.
    """
    seen, raw = getattr(model, "_last_obs", None), getattr(model, "_last_original_obs", None)
    if raw is None or (hasattr(model, "replay_buffer") and not flat_history):
        return False
    return not (isinstance(raw, np.ndarray) and ((seen == raw) & (raw != 0)).any())


def _accepts(function: Any, *arguments: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except (TypeError, ValueError):
        return False
    return True
