"""Training the network by gradients through whole campaigns. It sees the truth here, and never when it is scored."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import torch

from safebid_agents.neural import rollout
from safebid_agents.neural.generator import ROWS, draw_markets
from safebid_agents.neural.markets import Markets, markets_of
from safebid_agents.neural.network import Network
from safebid_agents.neural.weights import load_network, read_arrays, save_weights
from safebid_gym import SafeBidError, load_scenario
from safebid_gym.internal import checks

UPDATES = 1500
LEARNING_RATE = 3e-3  # at its height: it rises over the first updates, and falls to 0
TUNING_RATE = 1e-3  # the same, from trained weights
WARM_UP = 30
FIRST_SOFTNESS, LAST_SOFTNESS = 0.05, 0.015
FIRST_GUIDANCE, LAST_GUIDANCE = 0.4, 0.05
LARGEST_GRADIENT = 0.5  # its norm
HELD_OUT_BATCHES = 16
# Of a user's scenario. `evaluate` scores the seeds from 0.
TRAINING_SEEDS, HELD_OUT_SEEDS = range(1000, 1256), range(2000, 2032)
MOMENTS = ("step", "exp_avg", "exp_avg_sq")  # Adam's state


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


class Training:
    """Each update's draws follow from the seed and its number, so one that is resumed ends as if it never stopped."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.done = 0
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(recipe.seed)
            self.network = Network() if recipe.start is None else load_network(recipe.start)
        self._optimiser = torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.98))
        self._draw, self._held_out = _markets(recipe.scenario)

    def updates(self) -> Iterator[float]:
        """Yields what each update's batch was worth."""
        recipe = self.recipe
        while self.done < recipe.updates:
            rng = np.random.default_rng([recipe.seed, self.done])
            left = 1 - self.done / recipe.updates
            height = LEARNING_RATE if recipe.start is None else TUNING_RATE
            self._optimiser.param_groups[0]["lr"] = height * min((self.done + 1) / WARM_UP, left)
            softness = LAST_SOFTNESS * (FIRST_SOFTNESS / LAST_SOFTNESS) ** (left if recipe.start is None else 0)
            guidance = LAST_GUIDANCE * (FIRST_GUIDANCE / LAST_GUIDANCE) ** (left if recipe.start is None else 0)

            played = rollout.play(self.network, self._draw(rng), int(rng.integers(2**62)))
            worth = rollout.worth(played, softness, guidance)
            self._optimiser.zero_grad()
            (-worth).backward()
            if torch.nn.utils.clip_grad_norm_(self.network.parameters(), LARGEST_GRADIENT).isfinite():
                self._optimiser.step()
            self.done += 1
            yield worth.item()

    def held_out(self) -> dict[str, float]:
        """`score`, `violation_rate` and `runs_over_two_budgets`, on markets that it never trains on."""
        with torch.no_grad():
            scores = [rollout.score(rollout.play(self.network, markets, 0)) for markets in self._held_out]
        return {key: float(np.mean([own[key] for own in scores])) for key in scores[0]}

    def save(self, path: Path) -> None:
        """A checkpoint. It is a weights file too."""
        more = {"recipe": np.array(json.dumps(asdict(self.recipe))), "done": np.array(self.done)}
        for index, state in self._optimiser.state_dict()["state"].items():
            more |= {f"{key}-{index}": state[key].numpy() for key in MOMENTS}
        save_weights(self.network, path, more)

    def resume(self, path: Path) -> None:
        arrays = read_arrays(path)
        if str(arrays.get("recipe")) != json.dumps(asdict(self.recipe)):
            raise SafeBidError(f"{path} is the checkpoint of another training; remove it, or write to another file")
        self.network.load_state_dict(load_network(path).state_dict())
        try:
            self.done = int(arrays["done"])
            for index, parameter in enumerate(self.network.parameters()):
                if f"step-{index}" in arrays:
                    step, *moments = (torch.tensor(arrays[f"{key}-{index}"], dtype=torch.float32) for key in MOMENTS)
                    state = step, *(moment.view_as(parameter) for moment in moments)
                    self._optimiser.state[parameter] = dict(zip(MOMENTS, state, strict=True))
        except (KeyError, TypeError, ValueError, RuntimeError):
            raise SafeBidError(f"{path} is a damaged checkpoint; remove it to start again") from None


def _markets(scenario: str | None) -> tuple[Callable[[np.random.Generator], Markets], list[Markets]]:
    """How to draw a batch to train on, and the held-out batches."""
    if scenario is None:
        # No training's generator has three numbers for a seed.
        return draw_markets, [draw_markets(np.random.default_rng([0, 0, 1 + n])) for n in range(HELD_OUT_BATCHES)]
    loaded = load_scenario(scenario)
    size = int(np.clip(ROWS // loaded.campaign.n_subcampaigns, 2, 64))
    pool = markets_of(loaded, TRAINING_SEEDS[: 4 * size] if callable(loaded.market) else TRAINING_SEEDS[:1])

    def draw(rng: np.random.Generator) -> Markets:
        return pool.chosen(torch.from_numpy(rng.integers(len(pool.values), size=size)))

    return draw, [markets_of(loaded, HELD_OUT_SEEDS[:size])]
