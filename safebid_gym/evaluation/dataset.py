"""An agent's episodes as a Minari data set."""

import copy
import os
import re
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from tqdm import tqdm

from safebid_gym.errors import AgentError, SafeBidError
from safebid_gym.evaluation.agent import Factory, ready_agent
from safebid_gym.evaluation.episode import columns_of
from safebid_gym.internal import checks, limits
from safebid_gym.internal.files import PathLike, make_folder
from safebid_gym.scenarios.registry import SCENARIOS
from safebid_gym.version import __version__

NAME = re.compile(r"([\w-]{2,60}/){0,5}[\w-]{1,100}-v\d{1,9}", re.ASCII)
ROOT = "MINARI_DATASETS_PATH"


class Recorded(NamedTuple):
    name: str
    folder: str
    episodes: int
    days: int


def record(
    label: str,
    factory: Factory,
    scenario: str,
    changes: dict[str, Any],
    seeds: int | Iterable[int],
    name: str | None,
    root: PathLike | None,
) -> Recorded:
    """Play an episode per seed, and write them all at the end. An existing data set is never replaced."""
    try:
        import minari
    except ImportError:
        raise SafeBidError("a data set needs Minari: install the extra, with pip install '.[minari]'") from None
    name = name or f"safebid/{_word(Path(scenario).stem)}/{_word(label)}-v0"
    if not NAME.fullmatch(name):
        raise SafeBidError(f"a data set's name is like my-group/my-data-v0, in letters, digits, - and _; got {name!r}")
    # The data set rebuilds its env from these arguments, in whatever folder it is opened.
    env = gymnasium.make(
        "SafeBid-v0", scenario=scenario if scenario in SCENARIOS else os.path.abspath(scenario), **changes
    )
    seeds, campaign = checks.seeds(seeds), env.get_wrapper_attr("campaign")
    cells = len(seeds) * campaign.days * (6 * campaign.n_subcampaigns + 20)
    limits.check_limit("values to keep (episodes × days × (6 × subcampaigns + 20))", cells, limits.MAX_RESULT_CELLS)
    with _rooted(root), warnings.catch_warnings():
        folder = Path(minari.storage.get_dataset_path(name))
        if folder.exists():
            raise SafeBidError(f"the data set {name} exists already, in {folder}; choose another name")
        bar = tqdm(seeds, unit="episode", leave=False, disable=None)  # shown on a terminal only
        episodes = [minari.data_collector.EpisodeBuffer(**_episode(env, label, factory, seed)) for seed in bar]
        warnings.filterwarnings("ignore", r"`\w+` is set to None")  # Minari asks for an author and a link
        description = f"{label} on {Path(scenario).name}, recorded by SafeBid {__version__}. The cost is in `infos`."
        try:
            minari.create_dataset_from_buffers(name, episodes, env, algorithm_name=label, description=description)
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)  # half a data set would load as if whole
            raise SafeBidError(f"cannot write {folder}: {error.strerror or error}") from None
    return Recorded(name, str(folder), len(seeds), len(seeds) * campaign.days)


def _episode(env: Any, label: str, factory: Factory, seed: int) -> dict[str, Any]:
    """Observations and infos start with those of `reset`, so they are one longer than the rest."""
    observation, info = env.reset(seed=seed)
    observations, infos, actions, days = [copy.deepcopy(observation)], [info], [], env.unwrapped.campaign.days
    try:
        agent = ready_agent(factory, env.unwrapped, seed)
        for _ in range(days):
            action = agent.act(observation)
            observation, *_, info = env.step(action)
            actions.append(np.array(action, dtype=np.int64))
            observations.append(copy.deepcopy(observation))
            infos.append(info)
            agent.update(observation)
    except Exception as error:
        raise AgentError(
            f"{label} failed on seed {seed}, so nothing was written: {type(error).__name__}: {error}"
        ) from error
    return {
        "seed": seed,
        "observations": columns_of(observations),
        "actions": np.array(actions),
        "rewards": [info["revenue"] for info in infos[1:]],
        "terminations": [day == days for day in range(1, days + 1)],
        "truncations": [False] * days,
        "infos": columns_of(infos),
    }


def _word(text: str) -> str:
    return re.sub(r"[^\w-]", "_", text, flags=re.ASCII)[:60].ljust(2, "_")


@contextmanager
def _rooted(root: PathLike | None) -> Iterator[None]:
    """Point Minari at a folder for a while. It takes that only from an environment variable."""
    before = os.environ.get(ROOT)
    if root is not None:
        os.environ[ROOT] = str(make_folder(root).resolve())
    try:
        yield
    finally:
        os.environ.pop(ROOT, None)
        if before is not None:
            os.environ[ROOT] = before
