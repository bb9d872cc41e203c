"""Training the network by gradients through whole campaigns. It sees the truth here, and never when it is scored."""

import copy
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
import torch

from safebid_agents.neural import rollout
from safebid_agents.neural.generator import ROWS, draw_markets
from safebid_agents.neural.markets import Markets, markets_of
from safebid_agents.neural.network import Network
from safebid_agents.neural.weights import FILE, load_network, save_weights
from safebid_gym import SafeBidError, load_scenario
from safebid_gym.internal import checks, limits

UPDATES = 2500
LEARNING_RATE = 6e-3  # the peak rate: it rises over the first `WARM_UP` updates, and then falls to 0
TUNING_RATE = 1e-3  # the peak rate when starting from trained weights
WARM_UP = 30
# Two arguments of `rollout.worth`, which shrink from the first value to the last. Tuning uses the last throughout.
FIRST_SOFTNESS, LAST_SOFTNESS = 0.03, 0.008
FIRST_GUIDANCE, LAST_GUIDANCE = 0.3, 0.06
LARGEST_GRADIENT = 0.5  # the gradient is clipped to this norm
HELD_OUT_BATCHES = 16
MAX_CELLS = 150_000  # subcampaigns × days of a scenario. Gradients through two such campaigns take about 3 GB
# The seeds used with a user's scenario. They keep clear of those that `evaluate` scores, which start at 0.
TRAINING_SEEDS, HELD_OUT_SEEDS = range(1000, 1256), range(2000, 2032)


@dataclass(frozen=True)
class Recipe:
    """All that decides the weights."""

    seed: int = 1
    updates: int = UPDATES
    scenario: str | None = None  # to train on, in place of the generator
    start: str | None = None  # a weights file to go on from

    def __post_init__(self) -> None:
        checks.whole_number("seed", self.seed, least=0, most=2**32)
        checks.whole_number("updates", self.updates, most=10**7)


class Best(NamedTuple):
    """The weights that have scored best on the held-out markets."""

    network: Network
    held_out: dict[str, float]
    updates: int


class Training:
    """A training run. Each update's draws follow from the seed and its number, so resuming changes no result."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.done = 0
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(recipe.seed)
            self.network = Network() if recipe.start is None else load_network(recipe.start)
        self._optimisers = _optimisers(self.network)
        self._draw, self._held_out = _markets(recipe.scenario)
        # The names in the recipe may come to stand for other contents.
        self._inputs = _fingerprint([self.network.state_dict() if recipe.start else {}, self._held_out[:1]])
        self.before = self._held_out_figures()
        self.best = Best(copy.deepcopy(self.network), self.before, updates=0)
        self.run: str | None = None  # the name of its TensorBoard run

    def updates(self) -> Iterator[float]:
        """Yields what each update's batch was worth."""
        recipe = self.recipe
        while self.done < recipe.updates:
            rng = np.random.default_rng([recipe.seed, self.done])
            left = 1 - self.done / recipe.updates
            height = LEARNING_RATE if recipe.start is None else TUNING_RATE
            rate = height * min((self.done + 1) / WARM_UP, left)
            softness = LAST_SOFTNESS * (FIRST_SOFTNESS / LAST_SOFTNESS) ** (left if recipe.start is None else 0)
            guidance = LAST_GUIDANCE * (FIRST_GUIDANCE / LAST_GUIDANCE) ** (left if recipe.start is None else 0)

            played = rollout.play(self.network, self._draw(rng), int(rng.integers(2**62)))
            worth = rollout.worth(played, softness, guidance)
            self.network.zero_grad()
            (-worth).backward()
            if torch.nn.utils.clip_grad_norm_(self.network.parameters(), LARGEST_GRADIENT).isfinite():
                for optimiser in self._optimisers:
                    optimiser.param_groups[0]["lr"] = rate
                    optimiser.step()
            self.done += 1
            yield worth.item()

    def held_out(self) -> dict[str, float]:
        """`score`, `violation_rate` and `runs_over_two_budgets`, on markets that it never trains on.

        The weights are kept as `best` if no earlier ones scored as much.
        """
        figures = self._held_out_figures()
        if figures["score"] > self.best.held_out["score"]:
            self.best = Best(copy.deepcopy(self.network), figures, self.done)
        return figures

    def _held_out_figures(self) -> dict[str, float]:
        with torch.no_grad():
            scores = [rollout.score(rollout.play(self.network, markets, 0)) for markets in self._held_out]
        return {key: float(np.mean([own[key] for own in scores])) for key in scores[0]}

    def save(self, path: Path) -> None:
        """A checkpoint. It is a weights file too."""
        more = {"recipe": np.array(json.dumps(asdict(self.recipe))), "done": np.array(self.done)}
        record = {"inputs": self._inputs, "run": self.run, "best": self.best[1:]}
        more["record"] = np.array(json.dumps(record))
        more |= {f"best:{name}": tensor.numpy() for name, tensor in self.best.network.state_dict().items()}
        for name, state in self._states().items():
            more |= {f"{name}/{key}": tensor.numpy() for key, tensor in state.items()}
        save_weights(self.network, path, more)

    def resume(self, path: Path) -> None:
        arrays = FILE.read(path)
        if str(arrays.get("recipe")) != json.dumps(asdict(self.recipe)):
            raise SafeBidError(f"{path} is the checkpoint of another training; remove it, or write to another file")
        if "record" in arrays:  # earlier releases wrote none
            self._resume_record(path, arrays)
        self.network.load_state_dict(load_network(path).state_dict())
        shapes = {name: parameter.shape for name, parameter in self.network.named_parameters()}
        states = self._states()
        try:
            self.done = int(arrays["done"])
            for name, key in (entry.split("/") for entry in arrays if "/" in entry):
                tensor = torch.tensor(arrays[f"{name}/{key}"], dtype=torch.float32)
                states[name][key] = tensor.view(() if key == "step" else shapes[name])
        except (KeyError, TypeError, ValueError, RuntimeError):
            raise SafeBidError(f"{path} is a damaged checkpoint; remove it to start again") from None

    def _resume_record(self, path: Path, arrays: dict[str, np.ndarray]) -> None:
        network = self.best.network
        try:
            record = json.loads(str(arrays["record"]))
            inputs, self.run, (held_out, updates) = record["inputs"], record["run"], record["best"]
            network.load_state_dict({name: torch.tensor(arrays[f"best:{name}"]) for name in network.state_dict()})
            self.best = Best(network, {key: float(held_out[key]) for key in self.before}, int(updates))
        except (KeyError, TypeError, ValueError, RuntimeError):
            raise SafeBidError(f"{path} is a damaged checkpoint; remove it to start again") from None
        if inputs != self._inputs:
            raise SafeBidError(
                f"the scenario or the starting weights have changed since {path} was saved; "
                "put them back, or remove it to start again"
            )

    def _states(self) -> dict[str, dict[str, torch.Tensor]]:
        """What the optimisers keep of each parameter."""
        names = {parameter: name for name, parameter in self.network.named_parameters()}
        return {
            names[parameter]: optimiser.state[parameter]
            for optimiser in self._optimisers
            for parameter in optimiser.param_groups[0]["params"]
        }


def _fingerprint(inputs: Any) -> str:
    """A hash of tensors and plain values, in any lists, tuples and dicts."""
    if isinstance(inputs, dict | list | tuple):
        return joblib.hash([_fingerprint(part) for part in (inputs.values() if isinstance(inputs, dict) else inputs)])
    return joblib.hash(inputs.numpy().tobytes() if isinstance(inputs, torch.Tensor) else inputs)


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """Muon for the matrices, which needs far fewer updates than Adam does here; and Adam for the rest."""
    if not hasattr(torch.optim, "Muon"):
        raise SafeBidError(f"training needs torch 2.9 or newer, and this is {torch.__version__}; upgrade it")
    matrices = [parameter for parameter in network.parameters() if parameter.ndim == 2 and len(parameter) > 1]
    others = [parameter for parameter in network.parameters() if parameter.ndim < 2 or len(parameter) == 1]
    muon = torch.optim.Muon(matrices, weight_decay=0.02, momentum=0.9, adjust_lr_fn="match_rms_adamw")
    return [muon, torch.optim.Adam(others, betas=(0.9, 0.98))]


def _markets(scenario: str | None) -> tuple[Callable[[np.random.Generator], Markets], list[Markets]]:
    """How to draw a batch to train on, and the held-out batches."""
    if scenario is None:
        # These seeds have three numbers and a training batch's have two, so no held-out batch is ever trained on.
        return draw_markets, [draw_markets(np.random.default_rng([0, 0, 1 + n])) for n in range(HELD_OUT_BATCHES)]
    loaded = load_scenario(scenario)
    count = loaded.campaign.n_subcampaigns
    cells = count * (loaded.campaign.days + min(loaded.campaign.past_days, rollout.READ_DAYS))
    limits.check_limit("subcampaigns × days to train on", cells, MAX_CELLS)
    size = int(np.clip(min(ROWS // count, 2 * MAX_CELLS // cells), 2, 64))
    pool = markets_of(loaded, TRAINING_SEEDS[: 4 * size] if callable(loaded.market) else TRAINING_SEEDS[:1])

    def draw(rng: np.random.Generator) -> Markets:
        return pool.chosen(torch.from_numpy(rng.integers(len(pool.values), size=size)))

    return draw, [markets_of(loaded, HELD_OUT_SEEDS[:size])]
