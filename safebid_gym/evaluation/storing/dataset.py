"""Agents' episodes as a Minari data set."""

import copy
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.wrappers import FlattenObservation
from tqdm import tqdm

from safebid_gym.campaign import checked_action
from safebid_gym.errors import AgentError, SafeBidError, WriteError
from safebid_gym.evaluation.running.agent import Factory, agent_seed, ready_agent
from safebid_gym.evaluation.running.newcomers import Newcomers
from safebid_gym.evaluation.running.run_log import columns_of
from safebid_gym.evaluation.storing.exploration import explored
from safebid_gym.features import SUBCAMPAIGN_FEATURES
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Ints
from safebid_gym.internal.files import PathLike, make_folder
from safebid_gym.version import __version__
from safebid_gym.wrappers import ContinuousBids, FeatureRows, FlatHistory

NAME = re.compile(r"([\w-]{2,60}/){0,5}[\w-]{1,100}-v\d{1,9}", re.ASCII)
ROOT = "MINARI_DATASETS_PATH"


class Recorded(NamedTuple):
    name: str
    folder: str
    episodes: int
    days: int


class Recording:
    """One data set to be made: every agent plays every seed of one scenario. Building this checks the request.

    `explore` is the chance that a bid is drawn anew each day. With `features`, observations are `FeatureRows`'.
    With `flat`, actions are those of `ContinuousBids`, and observations are one vector: those rows, or `FlatHistory`'s.
    """

    def __init__(
        self,
        agents: Mapping[str, Factory],
        scenario: str,
        changes: dict[str, Any],
        seeds: int | Iterable[int],
        name: str | None = None,
        root: PathLike | None = None,
        explore: float = 0.0,
        features: bool = False,
        flat: bool = False,
    ) -> None:
        self._agents = agents
        self._root = root
        self._seeds = checks.seeds(seeds)
        self._explore = checks.number("explore", explore)
        if explore > 1:
            raise SafeBidError(f"explore is a chance, from 0 to 1; got {explore:g}")
        is_file = os.path.isfile(scenario)
        self._title = Path(scenario).name if is_file else scenario
        group = _word(Path(scenario).stem if is_file else scenario)
        self.name = name or f"safebid/{group}/{_word('_'.join(agents))}-v0"
        if not NAME.fullmatch(self.name):
            raise SafeBidError(
                f"a data set's name is like my-group/my-data-v0, in letters, digits, - and _; got {self.name!r}"
            )
        # The data set rebuilds its env from these arguments, in whatever folder it is opened.
        self._env: Any = gymnasium.make(
            "SafeBid-v0", scenario=os.path.abspath(scenario) if is_file else scenario, **changes
        )
        self._views: list[Any] = []  # the observation wrappers, innermost first
        for wrap in [FeatureRows, *[FlattenObservation] * flat] if features else [FlatHistory] * flat:
            self._views.append(wrap(self._views[-1] if self._views else self._env))
        self._flat = flat
        self._campaign = self._env.get_wrapper_attr("campaign")
        self._episodes = len(self._seeds) * len(agents)
        a_day = (8 + SUBCAMPAIGN_FEATURES * (features or flat)) * self._campaign.n_subcampaigns + 20
        cells = self._episodes * self._campaign.days * a_day
        limits.check_limit("values to keep (episodes × days × a day's values)", cells, limits.MAX_RESULT_CELLS)
        with _rooted(root):
            self._folder = Path(_minari().storage.get_dataset_path(self.name))
        if self._folder.exists():
            raise SafeBidError(f"the data set {self.name} exists already, in {self._folder}; choose another name")

    def record(self) -> Recorded:
        """Play the episodes, and write them all at the end."""
        minari = _minari()
        runs = [(number, seed) for number in range(len(self._agents)) for seed in self._seeds]
        bar = tqdm(runs, unit="episode", leave=False, disable=None)  # shown on a terminal only
        with Newcomers() as newcomers:
            episodes = [self._episode(number, seed, newcomers) for number, seed in bar]
        labels = ", ".join(self._agents)
        description = f"{labels} on {self._title}, recorded by SafeBid {__version__}. The cost is in `infos`."
        optima = [(one["infos"]["expected_revenue"] + one["infos"]["regret"]).sum() for one in episodes]
        env = self._views[-1] if self._views else self._env
        namespace = self.name.rpartition("/")[0]
        try:
            # It is written under a hidden root, and moved when it is whole. Half a data set would load as if whole.
            with _rooted(self._root), TemporaryDirectory(prefix=".", dir=minari.storage.get_dataset_path()) as scratch:
                with _rooted(scratch), warnings.catch_warnings():
                    warnings.filterwarnings("ignore", r"`\w+` is set to None")  # Minari asks for an author and a link
                    minari.create_dataset_from_buffers(
                        self.name,
                        [minari.data_collector.EpisodeBuffer(**episode) for episode in episodes],
                        ContinuousBids(env) if self._flat else env,
                        algorithm_name=labels,
                        description=description,
                        requirements=[f"safebid-gym>={__version__}"],
                        # Random bids are no lower reference: they earn more than the optimum, by breaking the limits.
                        ref_min_score=0.0,
                        ref_max_score=float(np.mean(optima)),
                    )
                if namespace and namespace not in minari.namespace.list_local_namespaces():
                    minari.namespace.create_namespace(namespace)
                Path(scratch, self.name).rename(self._folder)
        except OSError as error:
            raise WriteError(f"cannot write {self._folder}: {error.strerror or error}") from None
        return Recorded(self.name, str(self._folder), self._episodes, self._episodes * self._campaign.days)

    def _episode(self, number: int, seed: int, newcomers: Newcomers) -> dict[str, Any]:
        """Observations and infos start with those of `reset`, so they are one longer than the rest."""
        label, factory = list(self._agents.items())[number]
        campaign, days = self._campaign, self._campaign.days
        rng = np.random.default_rng([agent_seed(seed), number])
        observation, info = self._env.reset(seed=seed)
        observations = [self._as_recorded(observation)]
        no_action = np.zeros(campaign.n_subcampaigns, np.int64)
        infos = [info | {"agent": number, "intended_action": no_action, "bid_probability": no_action + 1.0}]
        actions = []
        try:
            agent = ready_agent(factory, self._env.unwrapped, seed, newcomers)
            for _ in range(days):
                intended = checked_action(campaign, agent.act(observation)).copy()
                action, probability = explored(rng, campaign, intended, self._explore)
                observation, *_, info = self._env.step(action)
                actions.append(action)
                observations.append(self._as_recorded(observation))
                infos.append(info | {"agent": number, "intended_action": intended, "bid_probability": probability})
                agent.update(observation)
        except Exception as error:
            raise AgentError(
                f"{label} failed on seed {seed}, so {self.name} was not written: {type(error).__name__}: {error}"
            ) from error
        return {
            "seed": seed,
            "observations": np.array(observations) if self._flat else columns_of(observations),
            "actions": _continuous(actions, campaign.grid_sizes) if self._flat else np.array(actions),
            "rewards": [info["revenue"] for info in infos[1:]],
            "terminations": [day == days for day in range(1, days + 1)],
            "truncations": [False] * days,
            "infos": columns_of(infos),
        }

    def _as_recorded(self, observation: Any) -> Any:
        return reduce(lambda seen, view: view.observation(seen), self._views, copy.deepcopy(observation))


def _continuous(actions: list[Ints], sizes: Ints) -> Any:
    """What `ContinuousBids` turns into these actions."""
    return (2 * np.array(actions) / np.maximum(sizes - 1, 1) - 1).astype(np.float32)


def _minari() -> Any:
    try:
        import minari
    except ImportError:
        raise SafeBidError("a data set needs Minari: install the extra, with pip install '.[minari]'") from None
    return minari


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
