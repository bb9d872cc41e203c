"""Our agents and the caller's global settings leave each other alone."""

import inspect
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext

import gpytorch
import numpy as np
import pytest
import torch
from gpytorch import settings

from helpers import play, tiny_scenario
from safebid_agents import make_agent
from safebid_agents.models import torch_state
from safebid_agents.models.randomness import OwnRandomness
from safebid_gym.env import SafeBidEnv

KERNEL = gpytorch.kernels.MaternKernel()
AGENTS = [
    ("gcb-safe", {}),
    ("gp-thompson", {}),
    ("gcb-safe", {"kernel": KERNEL}),
    ("gcb-safe", {"model": "compiled", "kernel": KERNEL}),
    ("gcb-safe", {"model": "gpytorch"}),
    ("neural", {}),
]


def state():
    classes = [own for own in vars(settings).values() if inspect.isclass(own) and "settings" in own.__module__]
    return (
        {own: own.on() for own in torch_state._FLAGS},
        {own: own.value() for own in classes if hasattr(own, "_global_value")},
        {
            own: (own._global_float_value, own._global_double_value)
            for own in classes
            if hasattr(own, "_global_double_value")
        },
        (torch.get_default_dtype(), torch.is_grad_enabled(), torch.get_num_threads(), torch.get_rng_state().tolist()),
    )


@contextmanager
def everything_changed():
    with ExitStack() as stack:
        for flag in torch_state._FLAGS:
            stack.enter_context(flag(not flag.on()))
        for setting in state()[1]:
            if isinstance(setting.value(), int | float):
                stack.enter_context(setting(1))
        for setting in (settings.cholesky_jitter, settings.min_fixed_noise, settings.min_variance):
            stack.enter_context(setting(0.5, 0.5))
        stack.enter_context(settings.observation_nan_policy("fill"))
        stack.enter_context(settings.linalg_dtypes(torch.float32))
        stack.callback(torch.set_default_dtype, torch.float32)
        torch.set_default_dtype(torch.float64)
        with torch.inference_mode(), torch.no_grad(), torch.autocast("cpu"), torch.device("meta"):
            yield


def outcome(name, options, built_under=nullcontext, played_under=nullcontext):
    env = SafeBidEnv("budget-bound", days=5)
    with built_under():
        agent = make_agent(name, env.campaign, **options)
    with played_under():
        before = state()
        spends = [info["expected_spend"] for info in play(env, agent)]
        beliefs = np.array(agent.model.posterior()).tolist() if hasattr(agent, "model") else None
        assert state() == before
    return spends, beliefs


@pytest.mark.parametrize(("name", "options"), AGENTS)
def test_an_agent_plays_the_same_whatever_the_caller_has_set(name, options):
    assert outcome(name, options, everything_changed, everything_changed) == outcome(name, options)


def test_the_values_that_we_restore_are_gpytorchs_defaults():
    usual = state()[1:3]
    with torch_state.own_torch_state():
        assert state()[1:3] == usual


def test_threads_play_as_they_would_alone_and_leave_the_settings_as_they_were():
    def run(seed):
        env = SafeBidEnv(tiny_scenario(noise=0.5, days=6))
        infos = play(env, make_agent("gcb-safe", env.campaign), seed)
        with OwnRandomness(seed):
            return infos, [torch.rand(500).sum().item() for _ in range(100)]

    before, alone = state(), list(map(run, range(4)))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == alone
    assert state() == before
