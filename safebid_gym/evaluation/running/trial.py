"""One agent on one scenario, and how it is described in results."""

import dataclasses
import inspect
import json
import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import joblib
import numpy as np

from safebid_gym.campaign import period_arguments
from safebid_gym.evaluation.running.agent import Factory, layers_of, needs_curves, needs_optimum
from safebid_gym.evaluation.running.sources import hashes_of
from safebid_gym.scenarios import Scenario

SEES_CURVES = "sees_curves"  # among the stored options of a reference that is handed them
PERIOD_SCORES = "period_scores"  # among the settings of a period's runs, unless they were scored too kindly
Key = tuple[int, int]  # of an episode, for a worker: its trial's index, and its seed
Run = tuple[str, str, int]  # a scenario, an agent and a seed
SECRET = re.compile(r"passw|secret|credential|auth(?!or)|(token|(api|access|private)[-_]?key)$", re.IGNORECASE)
MASK = "***"


class Trial(NamedTuple):
    name: str
    factory: Factory
    scenario: Scenario
    explained: bool = False  # whether each day also gets what is needed to split the run's loss
    # In an arena, one `match.play(seed)` plays all seats. Their trials follow each other, and `seat` counts them.
    match: Any = None
    seat: int = 0

    @property
    def key(self) -> tuple[str, str]:
        return self.scenario.name, self.name

    def describe(self) -> dict[str, Any]:
        """The columns that every stored day of this trial carries."""
        return {
            "scenario": self.scenario.name,
            "agent": self.name,
            "options": json.dumps(plain(options_of(self.factory)), sort_keys=True),
            "sees_optimum": needs_optimum(self.factory),
            "budget": self.scenario.campaign.budget,
            "min_roi": self.scenario.campaign.min_roi,
        } | period_arguments(self.scenario.campaign)

    def settings(self) -> dict[str, Any]:
        """What must be unchanged for a stored evaluation to resume."""
        campaign = self.scenario.campaign
        hashes = {"market": _fingerprint(self.scenario), "code": _code_of(self.factory), "sources": hashes_of(self)}
        # Releases that gave agents the market's own seed lack "agent_seeds", so their runs are never mixed with these.
        rules = {"agent_seeds": "apart"} | ({PERIOD_SCORES: "expected under the cap"} if campaign.period else {})
        return plain(self.describe()) | {"days": campaign.days} | rules | hashes


def name_of(factory: Factory) -> str:
    if isinstance(factory, partial):
        return factory.args[0] if factory.args and isinstance(factory.args[0], str) else name_of(factory.func)
    name = getattr(factory, "name", None)
    return name if isinstance(name, str) else getattr(factory, "__name__", type(factory).__name__).strip("<>")


def options_of(factory: Factory) -> dict[str, Any]:
    """The options that were given, with any secret among them masked."""
    options: dict[str, Any] = {SEES_CURVES: True} if needs_curves(factory) else {}
    for layer in layers_of(factory):
        own = layer.keywords if isinstance(layer, partial) else getattr(layer, "options", None)
        options = dict(own) | options if isinstance(own, Mapping) else options
    return masked(options)


def masked(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: MASK if isinstance(value, str) and SECRET.search(str(key)) else value for key, value in options.items()
    }


def parameters_of(factory: Factory) -> dict[str, Any]:
    """The agent's options, with their defaults. A class that takes `**shared` hands those to its parent."""
    *_, target = layers_of(factory)
    defaults: dict[str, Any] = {}
    for parent in getattr(target, "__mro__", [target]):
        try:
            parameters = list(inspect.signature(parent).parameters.values())[1:]
        except (TypeError, ValueError):
            break
        named = (one for one in parameters if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL))
        defaults |= {one.name: one.default for one in named if one.name not in (*defaults, "seed")}
        if not parameters or parameters[-1].name != "shared":
            break
    return defaults


def takes(factory: Factory, option: str) -> bool:
    if option in parameters_of(factory):
        return True
    parameters = inspect.signature(list(layers_of(factory))[-1]).parameters.values()
    return any(one.kind is one.VAR_KEYWORD and one.name != "shared" for one in parameters)


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON. NaN becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain(vars(value))
    if isinstance(value, partial):
        return plain({"function": value.func, "arguments": value.args} | value.keywords)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "has_lengthscale") and not isinstance(value, type):
        return _kernel_text(value)
    return getattr(value, "__qualname__", type(value).__qualname__)


def _kernel_text(kernel: Any) -> str:
    """A GPyTorch kernel with its settings, which its own `repr` leaves out."""
    settings = {key: value for key, value in vars(kernel).items() if type(value) in (int, float) and key != "eps"}
    for raw, _ in kernel.named_parameters(recurse=False):
        settings[raw.removeprefix("raw_")] = getattr(kernel, raw.removeprefix("raw_")).squeeze().tolist()
    parts = [
        _kernel_text(part) for part in (*getattr(kernel, "kernels", ()), getattr(kernel, "base_kernel", None)) if part
    ]
    own = (f"{key}={np.round(value, 4).tolist()}" for key, value in settings.items() if key[0] != "_")
    return f"{type(kernel).__name__}({', '.join([*parts, *own])})"


def _code_of(factory: Any) -> str:
    """A hash of the factory's source and of the plain values that it closes over, as far as they can be found."""
    if isinstance(factory, partial):
        return joblib.hash((_code_of(factory.func), plain(factory.args)))
    target = inspect.unwrap(factory)
    try:
        source = inspect.getsource(target if hasattr(target, "__qualname__") else type(target))
    except (OSError, TypeError):
        source = name_of(factory)
    captured = [plain(cell.cell_contents) for cell in getattr(target, "__closure__", None) or ()]
    return joblib.hash(json.dumps([source, name_of(factory), captured]))


def _fingerprint(scenario: Scenario) -> str:
    campaign, market = scenario.campaign, scenario.draw_market(np.random.default_rng(0))
    arrays = [campaign.bid_table, campaign.value_per_click, market.expected(campaign, 0)]
    arrays += [value for value in vars(market).values() if isinstance(value, np.ndarray)]
    return joblib.hash([array.tobytes() for array in arrays])
