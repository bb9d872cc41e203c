"""Contexts that keep our models and the caller's global settings of torch and GPyTorch apart."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import linear_operator
import torch
from gpytorch import settings

# The settings, and torch's generator, are shared by all threads. Two contexts that overlapped would restore each
# other's values, so threads take turns.
LOCK = threading.RLock()

# Every on/off setting. Each knows its own default.
_FLAGS = [flag for module in (settings, linear_operator.settings) for flag in module._feature_flag.__subclasses__()]
# The settings with a value forget theirs. These are GPyTorch's defaults for those that affect exact solves.
_VALUES: dict[Any, tuple[Any, ...]] = {
    settings.cholesky_jitter: (1e-6, 1e-8),
    settings.cholesky_max_tries: (3,),
    settings.linalg_dtypes: (torch.float64,),
    settings.max_cholesky_size: (800,),
    settings.max_eager_kernel_size: (512,),
    settings.min_fixed_noise: (1e-4, 1e-6),
    settings.min_variance: (1e-6, 1e-10),
    settings.num_gauss_hermite_locs: (20,),
    settings.num_likelihood_samples: (10,),
    settings.observation_nan_policy: ("ignore",),
    settings.variational_cholesky_jitter: (1e-4, 1e-6),
}


@contextmanager
def own_torch_state(dtype: torch.dtype = torch.float32) -> Iterator[None]:
    """The defaults of torch and GPyTorch, but with exact solves and one thread. It is also a decorator.

    Gradients are on, so `torch.no_grad()` goes inside. Build a model inside it too, since a tensor that was made in
    inference mode can never be fitted. `dtype` is torch's default type.
    """
    with LOCK, ExitStack() as stack:
        for flag in _FLAGS:
            if not flag.is_default():
                stack.callback(flag._set_state, flag._state)
                flag._set_state(None)
        for setting, values in _VALUES.items():
            stack.enter_context(setting(*values))
        stack.callback(torch.set_default_dtype, torch.get_default_dtype())
        torch.set_default_dtype(dtype)
        if torch.get_default_device().type != "cpu":  # this context slows every operation
            stack.enter_context(torch.device("cpu"))
        stack.enter_context(torch.autocast("cpu", enabled=False))
        with torch.inference_mode(False), torch.enable_grad(), one_thread(), exact_solves():
            yield


@contextmanager
def exact_solves() -> Iterator[None]:
    """Without GPyTorch's fast solves, which are approximate past 800 points."""
    with LOCK, settings.fast_computations(False, False, False), settings.fast_pred_var(False):
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """On matrices this small, threads only wait for each other: long, if the machine is busy."""
    with LOCK:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


@contextmanager
def inference() -> Iterator[None]:
    """`own_torch_state` for a model that is fitted without gradients."""
    with own_torch_state(), torch.inference_mode():
        yield
