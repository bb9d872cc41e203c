"""`evaluate`: agents × scenarios × seeds."""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import joblib
import pyarrow as pa
from tqdm import tqdm

from safebid_gym.errors import AgentError, SafeBidError
from safebid_gym.evaluation.backends import Outcome, runner
from safebid_gym.evaluation.entrants import Agents, listed_scenarios, named_agents
from safebid_gym.evaluation.episode import Failure
from safebid_gym.evaluation.replay import reusable
from safebid_gym.evaluation.results import Results
from safebid_gym.evaluation.store import Store, run_table
from safebid_gym.evaluation.trial import Key, Trial
from safebid_gym.internal import checks, limits, notices
from safebid_gym.internal.files import PathLike, make_folder
from safebid_gym.scenarios.registry import ScenarioLike

WATCHED_SECONDS = 30.0  # after which the runs so far say how long all will take
LONG_SECONDS = 900.0


class FailedRunsWarning(RuntimeWarning):
    """Some runs failed, and count as the worst there is."""


def evaluate(
    agent: Agents,
    scenario: ScenarioLike | Sequence[ScenarioLike] = "budget-bound",
    seeds: int | Iterable[int] = 20,
    logdir: PathLike | None = None,
    *,
    days: int | None = None,
    budget: float | None = None,
    min_roi: float | None = None,
    period: int | None = None,
    daily_cap: float | None = None,
    out: PathLike | None = None,
    fresh: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """Run each agent on each scenario, once per seed. For one seed, all agents meet the same market and noise.

    Args:
        agent: a name or any callable `(campaign, seed=...) -> Agent`; a list of them; or a dict from labels to them.
        scenario: a name, a TOML file or a `Scenario`, or a list of them. "mixed" is the paper's ten markets.
        seeds: the seeds, or how many to count from 0.
        logdir: write TensorBoard runs below this folder.
        days, budget, min_roi, period, daily_cap: replace each scenario's own.
        out: store every day in this folder. The same call again resumes, once a replay has shown the agent unchanged.
        fresh: reuse nothing in `out`, and set aside what it holds.
        jobs: processes to run in; -1 for one per core.
        scheduler: the address of a Dask scheduler to run on instead.
        progress: show a bar on standard error.

    A run whose agent raises is listed in `Results.failures`, with a warning, and counts as earning nothing and
    breaking both limits. If every run fails, `AgentError` is raised.
    """
    agents = named_agents(agent)
    scenarios = listed_scenarios(
        scenario, days=days, budget=budget, min_roi=min_roi, period=period, daily_cap=daily_cap
    )
    trials = [Trial(name, factory, one) for one in scenarios for name, factory in agents]
    return run_trials(trials, seeds, logdir, out=out, fresh=fresh, jobs=jobs, scheduler=scheduler, progress=progress)


def run_trials(
    trials: Sequence[Trial],
    seeds: int | Iterable[int],
    logdir: PathLike | None = None,
    *,
    out: PathLike | None = None,
    fresh: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """`evaluate`, for agents whose options differ from one scenario to the next."""
    seeds = checks.seeds(seeds)
    _check_trials(trials, len(seeds))
    jobs = joblib.cpu_count() if jobs == -1 else checks.whole_number("jobs", jobs, most=4096)
    if logdir is not None:
        make_folder(logdir)  # fail now, not after the work
    keys = [(index, seed) for index in range(len(trials)) for seed in seeds]
    store = None if out is None else Store(Path(out), trials, seeds)
    failed: dict[Key, Failure] = {}
    with (
        notices.watching(progress),
        store.opened(fresh) if store else nullcontext(dict[Key, pa.Table]()) as stored,
        runner(trials, jobs, scheduler) as run,
    ):
        done = reusable(store, stored, trials, run) if store else stored
        reused = len(done)
        if store:
            notices.say(f"reused {reused} of {len(keys)} runs from {store.folder}")
        with _bar(len(keys), reused, progress) as bar:
            waiting = [key for key in keys if key not in done]
            for key, outcome in _foretelling(run(waiting), len(waiting)):
                if isinstance(outcome, Failure):
                    failed[key] = outcome
                    if store:
                        store.add_failure(outcome)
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
        message = f"{len(failures)} of {len(keys)} runs failed, and count as the worst there is. {failures[0]}"
        warnings.warn(message, FailedRunsWarning, stacklevel=3)
    results = Results(table.to_pandas(), failures, reused)
    unwritten = tuple(filter(None, (store.fault if store else None, _logging_fault(results, logdir))))
    for fault in unwritten:
        notices.say(f"{fault}; the results returned are whole all the same")
    return replace(results, unwritten=unwritten) if unwritten else results  # a copy would compute its summary again


def _foretelling(outcomes: Iterator[tuple[Key, Outcome]], count: int) -> Iterator[tuple[Key, Outcome]]:
    """Says once, early, if the runs will take long."""
    start = time.monotonic()
    told = False
    for finished, outcome in enumerate(outcomes, 1):
        seconds = time.monotonic() - start
        if not told and seconds > WATCHED_SECONDS and seconds / finished * count > LONG_SECONDS:
            told = True
            notices.say(
                f"at this pace, the {count:,} runs will take about {seconds / finished * count / 3600:.1f} hours; "
                "for a first look, stop and ask for fewer: seeds, or the suite's quick runs or some of its skills"
            )
        yield outcome


def _logging_fault(results: Results, logdir: PathLike | None) -> str | None:
    """Write the TensorBoard runs, and return what went wrong, if anything did."""
    if logdir is not None:
        from safebid_gym.evaluation.tensorboard import log_results

        try:
            log_results(results, logdir)
        except SafeBidError as error:
            return str(error)
    return None


def _bar(total: int, done: int, shown: bool) -> tqdm:
    interval = 0.1 if shown and sys.stderr.isatty() else 10.0  # a log file should not fill with bars
    return tqdm(total=total, initial=done, unit="run", disable=not shown, leave=False, mininterval=interval)


def _check_trials(trials: Sequence[Trial], seeds: int) -> None:
    if not trials:
        raise SafeBidError("there is nothing to evaluate: name at least one agent and one scenario")
    (scenario, agent), uses = Counter((trial.scenario.name, trial.name) for trial in trials).most_common(1)[0]
    if uses > 1:
        raise SafeBidError(f"{agent!r} on {scenario!r} appears {uses} times; give each agent and scenario its own name")
    campaigns = [trial.scenario.campaign for trial in trials]
    cells = seeds * sum(campaign.days * (campaign.n_subcampaigns + 20) for campaign in campaigns)
    limits.check_limit("values to keep (runs × days × (subcampaigns + 20))", cells, limits.MAX_RESULT_CELLS)
