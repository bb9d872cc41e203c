"""`evaluate`: agents × scenarios × seeds."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from itertools import islice
from pathlib import Path

import joblib
import pyarrow as pa
from tqdm import tqdm

from safebid_gym import checks, limits
from safebid_gym.errors import AgentError, SafeBidError
from safebid_gym.evaluation.agent import Factory
from safebid_gym.evaluation.backends import Key, run_all
from safebid_gym.evaluation.episode import Failure
from safebid_gym.evaluation.results import Results
from safebid_gym.evaluation.store import Store, run_table
from safebid_gym.evaluation.trial import Trial, name_of
from safebid_gym.files import PathLike, make_folder
from safebid_gym.scenarios import Scenario, load_scenario
from safebid_gym.scenarios.registry import ScenarioLike


class FailedRunsWarning(RuntimeWarning):
    """Some runs failed, and are left out of the results."""


def evaluate(
    agent: Factory | Mapping[str, Factory],
    scenario: ScenarioLike | Sequence[ScenarioLike] = "budget-bound",
    seeds: int | Iterable[int] = 20,
    logdir: PathLike | None = None,
    *,
    out: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """Run each agent on each scenario, once per seed. For one seed, all agents meet the same market and noise.

    Args:
        agent: any callable `(campaign, seed=...) -> Agent`, or a dict from names to such callables.
        scenario: a name, a TOML file or a `Scenario`, or a list of them.
        seeds: the seeds, or how many to count from 0.
        logdir: write TensorBoard runs below this folder.
        out: store every day in this folder. The same call again resumes, and repeats no finished run.
        jobs: processes to run in; -1 for one per core.
        scheduler: the address of a Dask scheduler to run on instead.
        progress: show a bar on standard error.

    A run whose agent raises is left out, with a warning, and listed in `Results.failures`. If every run fails,
    `AgentError` is raised.
    """
    factories = agent if isinstance(agent, Mapping) else {name_of(agent): agent}
    for name, factory in factories.items():
        if not callable(factory):
            raise SafeBidError(
                f"agent must be a callable (campaign, seed=...) such as your agent's class, got {factory!r}; "
                "for one of ours, pass safebid_agents.agent_factory(name)"
            )
        if not isinstance(name, str):
            raise SafeBidError(f"agents' names must be text, got {name!r}")
    several = isinstance(scenario, Iterable) and not isinstance(scenario, str | os.PathLike | Scenario)
    scenarios = [load_scenario(one) for one in (scenario if several else [scenario])]  # type: ignore
    trials = [Trial(name, factory, one) for one in scenarios for name, factory in factories.items()]
    return run_trials(trials, seeds, logdir, out=out, jobs=jobs, scheduler=scheduler, progress=progress)


def run_trials(
    trials: Sequence[Trial],
    seeds: int | Iterable[int],
    logdir: PathLike | None = None,
    *,
    out: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """`evaluate`, for agents whose options differ from one scenario to the next."""
    seeds = _checked_seeds(seeds)
    _check_trials(trials, len(seeds))
    jobs = joblib.cpu_count() if jobs == -1 else checks.whole_number("jobs", jobs, most=4096)
    if logdir is not None:
        make_folder(logdir)  # fail now, not after the work
    keys = [(index, seed) for index in range(len(trials)) for seed in seeds]
    store = None if out is None else Store(Path(out), trials, seeds)
    failed: dict[Key, Failure] = {}
    with store.opened() if store else nullcontext(dict[Key, pa.Table]()) as done:
        outcomes = run_all(trials, [key for key in keys if key not in done], jobs, scheduler)
        with _bar(len(keys), len(done), progress) as bar:
            for key, outcome in outcomes:
                if isinstance(outcome, Failure):
                    failed[key] = outcome
                else:
                    done[key] = run_table(trials[key[0]], key[1], outcome)
                    if store:
                        store.add(key, done[key])
                bar.update()
        failures = tuple(failed[key] for key in keys if key in failed)
        if not done:
            raise AgentError(f"every run failed. {failures[0]}\n\n{failures[0].traceback}")
        table = pa.concat_tables(done[key] for key in keys if key in done)
        if store:
            store.finish(table, failures)
    if failures:
        message = f"{len(failures)} of {len(keys)} runs are left out. {failures[0]}"
        warnings.warn(message, FailedRunsWarning, stacklevel=3)
    results = Results(table.to_pandas(), failures)
    if logdir is not None:
        from safebid_gym.evaluation.tensorboard import log_results

        log_results(results, logdir)
    return results


def _bar(total: int, done: int, shown: bool) -> tqdm:
    interval = 0.1 if shown and sys.stderr.isatty() else 10.0  # a log file should not fill with bars
    return tqdm(total=total, initial=done, unit="run", disable=not shown, leave=False, mininterval=interval)


def _checked_seeds(seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(checks.whole_number("seeds", seeds, most=limits.MAX_SEEDS)))
    listed = [checks.whole_number("a seed", s, least=0, most=2**63 - 1) for s in islice(seeds, limits.MAX_SEEDS + 1)]
    if not 0 < len(listed) <= limits.MAX_SEEDS:
        raise SafeBidError(f"seeds must hold at least one seed, and the limit is {limits.MAX_SEEDS:,}")
    if len(set(listed)) < len(listed):
        raise SafeBidError("seeds holds a seed twice, which would make the intervals too narrow")
    return listed


def _check_trials(trials: Sequence[Trial], seeds: int) -> None:
    if not trials:
        raise SafeBidError("there is nothing to evaluate: name at least one agent and one scenario")
    (scenario, agent), uses = Counter((trial.scenario.name, trial.name) for trial in trials).most_common(1)[0]
    if uses > 1:
        raise SafeBidError(f"{agent!r} on {scenario!r} appears {uses} times; give each agent and scenario its own name")
    campaigns = [trial.scenario.campaign for trial in trials]
    cells = seeds * sum(campaign.days * (campaign.n_subcampaigns + 20) for campaign in campaigns)
    limits.check_limit("values to keep (runs × days × (subcampaigns + 20))", cells, limits.MAX_RESULT_CELLS)
