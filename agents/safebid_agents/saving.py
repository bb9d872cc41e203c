"""An agent in a file: how it was built, and its journal. docs/daily-use.md describes the format."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from safebid_agents.base import ZooAgent
from safebid_agents.journal import Recipe, Record, recipe_of
from safebid_agents.new_limits import LIMITS
from safebid_agents.registry import AGENTS, agent_factory, find
from safebid_gym import Campaign, SafeBidError
from safebid_gym.campaign import period_arguments
from safebid_gym.evaluation.running.agent import needs_curves, needs_optimum
from safebid_gym.internal import checks, limits, notices
from safebid_gym.internal.arrays import ArrayFile
from safebid_gym.internal.files import PathLike

FILE = ArrayFile("safebid-agent", 1, limits.MAX_AGENT_BYTES, "an agent as `save_agent` writes it")
SETTINGS = ("min_roi", "budget", "days", "names", "values_known", "past_days")
SNAPSHOT = "snapshot."


def save_agent(agent: Any, path: PathLike) -> None:
    """Write an agent to a file, from which `load_agent` continues it. If that fails, an earlier file stays whole.

    Args:
        agent: one of ours, from `make_agent` or `load_agent`. One that sees the truth is refused.
        path: the file to write, which is a NumPy `.npz` of plain data.
    """
    if _sees_truth(type(agent)):
        raise SafeBidError("an agent that sees the optimum or the true curves cannot be saved, as it needs its env")
    recipe = agent.journal.recipe if isinstance(agent, ZooAgent) else None
    if recipe is None or recipe.name not in AGENTS:
        raise SafeBidError(
            f"only an agent of the zoo that make_agent built by its name can be saved; got a {type(agent).__name__}"
        )
    campaign, snapshot = agent.journal.first_campaign, agent.snapshot()
    indices: dict[Record, int] = {}
    journal = []
    for kind, told, *action in agent.journal.entries:
        if kind == "limits":
            journal.append([kind, told])
        elif kind == "update" or snapshot is None:
            journal.append([kind, indices.setdefault(told, len(indices)), *(own.tolist() for own in action)])
    header = {
        "agent": recipe._replace(seed=_checked_seed(recipe.seed))._asdict(),
        "campaign": {key: getattr(campaign, key) for key in SETTINGS} | period_arguments(campaign),
        "observations": [{key: np.frombuffer(numbers).size for key, numbers in record} for record in indices],
        "journal": journal,
        "snapshot": None if snapshot is None else list(snapshot),
    }
    arrays = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "numbers": np.frombuffer(b"".join(numbers for record in indices for _, numbers in record)),
        **{key: getattr(campaign, key) for key in ("bid_table", "grid_sizes", "value_per_click")},
    }
    FILE.write(path, arrays | {SNAPSHOT + key: array for key, array in (snapshot or {}).items()})


def load_agent(path: PathLike, **options: Any) -> Any:
    """Read an agent that `save_agent` wrote. It goes on with the bids that the saved agent would have made.

    Args:
        path: the file to read. It is never unpickled, and no module that it names is imported.
        **options: the agent's options that are not plain data, such as a `model` or a `kernel` of your own. Any other
            option replaces the saved one.
    """
    arrays = FILE.read(path)
    with _blaming(path):
        header = json.loads(arrays["header"].tobytes())
        saved = Recipe(**header["agent"])
        if saved.name not in AGENTS or _sees_truth(find(saved.name)):
            raise SafeBidError(f"this release cannot load an agent named {saved.name!r}")
        # Sorted again, so that text which names a module is never used, whatever the file calls it.
        recipe = recipe_of(saved.name, saved.seed, dict(saved.options))
        seed = _checked_seed(saved.seed)
        if missing := [f"{key}=" for key in saved.left_out + recipe.left_out if key not in options]:
            raise SafeBidError(f"a file cannot hold the agent's {' and '.join(missing)}; pass that to load_agent again")
        grids = [row[:size] for row, size in zip(arrays["bid_table"], arrays["grid_sizes"], strict=True)]
        campaign = Campaign(grids, value_per_click=arrays["value_per_click"], **header["campaign"])
        calls = list(_calls(header, arrays["numbers"]))
        names = header["snapshot"]
        snapshot = None if names is None else {key: arrays[SNAPSHOT + key] for key in names}
    # Other errors than ours come from the user's own model or rule here, and keep their traceback.
    with _blaming(path, damage=()):
        agent = agent_factory(recipe.name, **recipe.options | options)(campaign, seed=seed)
        if not _replay(agent, calls):
            notices.say(f"{path}: the loaded agent's past bids differ from the saved ones; its options or code changed")
    if snapshot is not None:
        with _blaming(path):
            agent.restore(snapshot)
    return agent


def _calls(header: dict[str, Any], numbers: np.ndarray) -> Iterator[tuple[str, dict[str, Any], Any]]:
    """The journal as (kind, observation or limits, action)."""
    sizes = [checks.whole_number("a size", size) for own in header["observations"] for size in own.values()]
    if numbers.shape != (sum(sizes),):
        raise ValueError
    parts = iter(np.split(numbers, np.cumsum(sizes, dtype=int)[:-1]))
    observations = [{key: next(parts) for key in own} for own in header["observations"]]
    for kind, told, *action in header["journal"]:
        if kind == "limits":
            yield kind, {key: told[key] for key in LIMITS if key in told}, None
        else:
            yield kind, observations[told], {"update": [None], "act": action}[kind][0]


def _replay(agent: ZooAgent, calls: list[tuple[str, dict[str, Any], Any]]) -> bool:
    """Make the calls again. Returns whether every `act` gave the action that was saved."""
    same = True
    for kind, told, action in calls:
        if kind == "limits":
            agent.campaign = agent.campaign.replace(**told)
        elif kind == "update":
            agent.update(told)
        else:
            same &= agent.act(told).tolist() == action
    return same


def _checked_seed(seed: Any) -> Any:
    return None if seed is None else checks.whole_number("seed", seed, least=0)


def _sees_truth(agent_class: Any) -> bool:
    return needs_optimum(agent_class) or needs_curves(agent_class)


@contextmanager
def _blaming(
    path: PathLike,
    damage: tuple[type[Exception], ...] = (LookupError, TypeError, ValueError, AttributeError, RecursionError),
) -> Iterator[None]:
    try:
        yield
    except SafeBidError as error:
        raise SafeBidError(f"{path}: {error}") from None
    except damage:
        raise FILE.damaged(path) from None
