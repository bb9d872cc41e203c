"""The options `model=` and `kernel=`, which every GP agent takes."""

from collections.abc import Callable, Mapping
from typing import Any

from safebid_agents.models.exact import ExactModel
from safebid_agents.models.kernels import Given, given_kernels
from safebid_agents.posterior import Model
from safebid_gym import Campaign, SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal.loading import load

Builder = Callable[[tuple[Given, ...]], Model]  # from the user's kernels, if any


def chosen_model(campaign: Campaign, model: Any, kernel: Any, own: Mapping[str | None, Builder]) -> Model:
    """The model that these options ask for. `own` has the agent's own models by name, and its default under None."""
    kernels = given_kernels(kernel)
    if (model is None or isinstance(model, str)) and model in own:
        return own[model](kernels)
    if isinstance(model, str) and ":" not in model:
        if model != "gpytorch":
            raise unknown_name("model", model, ["gpytorch", *filter(None, own)])
        return ExactModel(campaign, *(given.kernel for given in only_one(kernels, 'model="gpytorch"')))
    if kernels:
        raise SafeBidError("kernel cannot go with a model of your own; give the kernel to that model")
    build = load(model, f"the model {model}", "(campaign)") if isinstance(model, str) else model
    if not callable(build) or (hasattr(build, "posterior") and not isinstance(build, type)):
        raise SafeBidError(
            f"model must be a class or function that builds a model from the campaign, got a {type(model).__name__}"
        )
    built = build(campaign)
    for method in ("update", "posterior"):
        if not callable(getattr(built, method, None)):
            raise SafeBidError(f"the model {type(built).__name__} has no method {method}")
    return built


def only_one(kernels: tuple[Given, ...], who: str) -> tuple[Given, ...]:
    if len(kernels) > 1:
        raise SafeBidError(f"{who} takes one kernel; add yours up to make one")
    return kernels
