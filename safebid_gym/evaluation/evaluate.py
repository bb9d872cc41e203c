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
from safebid_gym.evaluation.checking.market_check import warn_of_contradictions
from safebid_gym.evaluation.reporting.results import Results
from safebid_gym.evaluation.running.backends import Outcome, runner
from safebid_gym.evaluation.running.entrants import Agents, listed_scenarios, named_agents
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.trial import Key, Trial
from safebid_gym.evaluation.storing.replay import reusable
from safebid_gym.evaluation.storing.store import Store, run_table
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

    An agent's own seed is a hash of the run's. So runs repeat, but an agent cannot draw its market again from its seed.
    A run whose agent raises is listed in `Results.failures`, with a warning, and counts as earning nothing and breaking
    both limits. Half a minute into an evaluation that will take over a quarter of an hour, a note says how long.
    A `MarketWarning` says if the runs' totals contradict the expected values of a market of your own.

    **Resuming.** With `out`, it first plays one stored run of each agent and scenario again, and compares:

    | it finds | it does |
    | --- | --- |
    | the same days | reuses the stored runs |
    | other days, as from an edited helper or another machine's rounding | refuses |
    | other seeds, scenarios, agents, options, source of an agent's class, or version of SafeBid | refuses |
    | runs in which agents were given the market's own seed | refuses; they still load |
    | runs under a period that were scored before version 0.4 | refuses; they still load, with a note |
    | another evaluation writing there | refuses |
    | an agent that does not repeat under its seed | sets its old results aside, and runs it again |

    Failed runs are tried again. What is set aside moves to `replaced-1/`, `replaced-2/`... in the folder, where
    `load_results` opens it.

    **Workers.** Each process of `jobs` has one thread, and ends with the evaluation. A run whose process dies starts
    once more. Dask redoes the runs of a worker that dies, and waits while there is none.

    Workers import your own modules afresh for each evaluation. One that lacks a file gets a copy, without the data
    files beside it, and an agent from `__main__` or a notebook is sent whole. Installed packages, and modules that this
    process has not imported, must be on each worker. Your functions run with the code that they have in this process,
    whatever their files say now. If a worker's copy of a module differs in another way, the runs take place here, one
    at a time, and a note names the cause:

    | cause | to use the workers again |
    | --- | --- |
    | a module's globals or methods were edited, and it was not reloaded | reload it |
    | a global or class attribute was changed after the import | pass the value as an option |
    | a global differs between processes, such as the time | compute it inside a function |
    | a reload left a deleted global behind, whose name is still used | `del` it from the module |
    | a worker has another version of the file | update or remove that copy |

    That comparison looks into numbers, text, containers, NumPy arrays and objects of your own classes. It does not see
    data files, settings of an installed package, or the inside of a library's object, such as a torch network in a
    global. A worker builds that again as the source says, so pass one that you have changed as an option.

    Args:
        agent: a name or any callable `(campaign, seed=...) -> Agent`; a list of them; or a dict from labels to them.
        scenario: a name, `module:name`, a TOML file or a `Scenario`, or a list. "mixed" is the paper's ten markets.
        seeds: the seeds, or how many to count from 0.
        logdir: write TensorBoard runs below this folder.
        days: replaces each scenario's number of days.
        budget: replaces its daily budget.
        min_roi: replaces its ROI floor.
        period: hold the limits over so many days, and not each day.
        daily_cap: what one day of a period may spend, in budgets.
        out: store every day in this folder, and resume from it.
        fresh: reuse nothing in `out`, and set aside what it holds.
        jobs: processes to run in; -1 for one per core.
        scheduler: the address of a Dask scheduler to run on instead.
        progress: show a bar on standard error.

    Raises:
        AgentError: every run failed.

    Examples:
        >>> results = evaluate(["fixed", "clairvoyant"], "budget-bound", seeds=2, days=5)
        >>> results.summary["revenue_share"].round(2).tolist()
        [0.9, 1.0]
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
    warn_of_contradictions(trials, results.days)
    unwritten = tuple(
        filter(
            None,
            (store.fault if store else None, _logging_fault(results, logdir, any(trial.match for trial in trials))),
        )
    )
    for fault in unwritten:
        notices.say(f"{fault}; the results returned are whole all the same")
    return replace(results, unwritten=unwritten) if unwritten else results  # a copy would compute its summary again


def _foretelling(outcomes: Iterator[tuple[Key, Outcome]], count: int) -> Iterator[tuple[Key, Outcome]]:
    """Says once, early, if the runs will take long."""
    start = 0.0
    told = False
    for timed, outcome in enumerate(outcomes):
        if not timed:  # the first run may have had to compile, so the clock starts after it
            start = time.monotonic()
        seconds = time.monotonic() - start
        if timed and not told and seconds > WATCHED_SECONDS and seconds / timed * count > LONG_SECONDS:
            told = True
            notices.say(
                f"at this pace, the {count:,} runs will take about {seconds / timed * count / 3600:.1f} hours; "
                "for a first look, stop and ask for fewer: seeds, or the suite's quick runs or some of its skills"
            )
        yield outcome


def _logging_fault(results: Results, logdir: PathLike | None, with_prices: bool) -> str | None:
    """Write the TensorBoard runs, and return what went wrong, if anything did."""
    if logdir is not None:
        from safebid_gym.evaluation.reporting.tensorboard import log_results

        try:
            log_results(results, logdir, with_prices)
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
