"""`evaluate`: agents × scenarios × seeds."""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace

import joblib
from tqdm import tqdm

from safebid_gym.errors import AgentError, SafeBidError
from safebid_gym.evaluation.checking.market_check import warn_of_contradictions
from safebid_gym.evaluation.reporting.results import Results
from safebid_gym.evaluation.reporting.summary import OwnMetrics, check_metrics, with_metrics
from safebid_gym.evaluation.running.backends import Outcome, runner
from safebid_gym.evaluation.running.entrants import Agents, Scenarios, Sweep, trials_of
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.splits import seeds_of_split
from safebid_gym.evaluation.running.trial import Run, Trial
from safebid_gym.evaluation.storing.folder import Contents, add_metrics, run_table
from safebid_gym.evaluation.storing.loading import results_of
from safebid_gym.evaluation.storing.provenance import provenance_of
from safebid_gym.evaluation.storing.replay import stale_runs
from safebid_gym.evaluation.storing.store import Store, opened
from safebid_gym.internal import checks, limits, notices
from safebid_gym.internal.files import PathLike, make_folder
from safebid_gym.version import __version__

WATCHED_SECONDS = 30.0  # after which the runs so far say how long all will take
LONG_SECONDS = 900.0


class FailedRunsWarning(RuntimeWarning):
    """Some runs failed, and count as the worst there is."""


def evaluate(
    agent: Agents,
    scenario: Scenarios = "budget-bound",
    seeds: int | Iterable[int] = 20,
    logdir: PathLike | None = None,
    *,
    days: int | None = None,
    budget: float | None = None,
    min_roi: float | None = None,
    period: int | None = None,
    daily_cap: float | None = None,
    sweep: Sweep | None = None,
    metrics: OwnMetrics | None = None,
    split: str = "test",
    out: PathLike | None = None,
    fresh: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """Run each agent on each scenario, once per seed. For one seed, all agents meet the same market and noise.

    An agent's own seed is a hash of the run's. So runs repeat, and an agent that builds a practice market from its seed
    does not meet its own by accident. This is no defence against code that sets out to cheat.

    A run whose agent raises is listed in `Results.failures`, with a warning, and counts as earning nothing and breaking
    both limits. A factory that returns one learning agent for several runs is refused. A `MarketWarning` says if the
    runs contradict the expected values of a market of your own. docs/evaluation.md explains storing and workers.

    Args:
        agent: a name or any callable `(campaign, seed=...) -> Agent`; a list of them; or a dict from labels to them.
        scenario: what `load_scenario` takes; a list of those; or a dict from labels to them. "mixed" stands for the
            paper's ten markets.
        seeds: the seeds, or how many to count from 0.
        logdir: write TensorBoard runs below this folder.
        days: replaces each scenario's number of days.
        budget: replaces its daily budget.
        min_roi: replaces its ROI floor.
        period: hold the limits over so many days, and not each day.
        daily_cap: what one day of a period may spend, in budgets.
        sweep: lists of values by name, of which every combination is played. A name is a limit or a parameter of the
            scenarios, or else an option of the agents. Each label gains its values, as in "auction,budget=500".
        metrics: functions by name. Each takes one run's rows of `Results.days`, and returns a number.
        split: "dev" plays other markets, which are for tuning and are never scored.
        out: store every day in this folder. Runs that it holds already are not played again.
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
    changes = {"days": days, "budget": budget, "min_roi": min_roi, "period": period, "daily_cap": daily_cap}
    trials = trials_of(agent, scenario, changes, {} if sweep is None else sweep)
    seeds = seeds_of_split(split, checks.seeds(seeds), (trial.scenario for trial in trials))
    return run_trials(
        trials, seeds, logdir, metrics=metrics, out=out, fresh=fresh, jobs=jobs, scheduler=scheduler, progress=progress
    )


def run_trials(
    trials: Sequence[Trial],
    seeds: int | Iterable[int],
    logdir: PathLike | None = None,
    *,
    metrics: OwnMetrics | None = None,
    out: PathLike | None = None,
    fresh: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """`evaluate`, for agents whose options differ from one scenario to the next."""
    seeds, metrics, start = checks.seeds(seeds), {} if metrics is None else metrics, time.perf_counter()
    _check_trials(trials, len(seeds))
    check_metrics(metrics)
    jobs = joblib.cpu_count() if jobs == -1 else checks.whole_number("jobs", jobs, most=4096)
    if logdir is not None:
        make_folder(logdir)  # fail now, not after the work
    asked: list[Run] = [(*trial.key, seed) for trial in trials for seed in seeds]
    provenance = provenance_of(trials)
    described = (trial.settings() | {"package_version": __version__, "seeds": seeds} for trial in trials)
    with (
        notices.watching(progress),
        nullcontext() if out is None else opened(out, list(described), fresh) as store,
        runner(trials, jobs, scheduler) as play,
    ):
        if store:
            store.begin(stale_runs(store, trials, play), provenance)
        contents = store.contents if store else Contents({}, {}, {}, [provenance])
        waiting = [run for run in asked if run not in contents.runs]
        reused = len(asked) - len(waiting)
        if store:
            notices.say(f"reused {reused} of {len(asked)} runs from {store.folder}")
        with _bar(len(asked), reused, progress) as bar:
            for outcome in _foretelling(play(waiting), len(waiting)):
                _keep(outcome, contents, store, metrics)
                bar.update()
        if not any(run in contents.runs for run in asked):
            first = next(contents.failures[run] for run in asked if run in contents.failures)
            raise AgentError(f"every run failed. {first}\n\n{first.traceback}")
        provenance["seconds"] = round(time.perf_counter() - start, 3)
        results, fault = _results(contents, asked, metrics)
        if store:
            add_metrics(contents.runs, results.days, metrics)
            store.finish()
    if results.failures:
        counts = f"{len(results.failures)} of {len(asked)} runs failed"
        warnings.warn(
            f"{counts}, and count as the worst there is. {results.failures[0]}", FailedRunsWarning, stacklevel=3
        )
    warn_of_contradictions(trials, results.days)
    results = replace(results, reused=reused, missing=0)
    faults = fault, store and store.fault, _logging_fault(results, logdir, any(trial.match for trial in trials))
    unwritten = tuple(fault for fault in faults if isinstance(fault, str))
    for fault in unwritten:
        notices.say(f"{fault}; the runs returned are whole all the same")
    return replace(results, unwritten=unwritten) if unwritten else results  # a copy would compute its summary again


def _keep(outcome: Outcome, contents: Contents, store: Store | None, metrics: OwnMetrics) -> None:
    trial, seed, days, seconds = outcome
    run, times = (*trial.key, seed), contents.provenance[-1]["run_times"]
    times.setdefault(trial.scenario.name, {}).setdefault(trial.name, {})[str(seed)] = round(seconds, 4)
    if isinstance(days, Failure):
        contents.failures[run] = days
        if store:
            store.add_failure(days)
        return
    contents.runs[run] = run_table(trial, seed, days)
    if store:
        store.add(run, contents.runs[run])
    if metrics and len(contents.runs) == 1:
        with_metrics(contents.runs[run].to_pandas(), metrics)  # fail now, not after the work


def _results(contents: Contents, asked: list[Run], metrics: OwnMetrics) -> tuple[Results, str | None]:
    """A metric that fails on a later run must not cost the runs. They are then returned without it, and with why."""
    try:
        return results_of(contents, asked, metrics), None
    except SafeBidError as error:
        return results_of(contents, asked, {}), str(error)


def _foretelling(outcomes: Iterator[Outcome], count: int) -> Iterator[Outcome]:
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


def _logging_fault(results: Results, logdir: PathLike | None, is_arena: bool) -> str | None:
    """Write the TensorBoard runs, and return what went wrong, if anything did."""
    if logdir is not None:
        from safebid_gym.evaluation.reporting.tensorboard import log_results

        try:
            log_results(results, logdir, is_arena)
        except SafeBidError as error:
            return str(error)
    return None


def _bar(total: int, done: int, shown: bool) -> tqdm:
    interval = 0.1 if shown and sys.stderr.isatty() else 10.0  # a log file should not fill with bars
    return tqdm(total=total, initial=done, unit="run", disable=not shown, leave=False, mininterval=interval)


def _check_trials(trials: Sequence[Trial], seeds: int) -> None:
    if not trials:
        raise SafeBidError("there is nothing to evaluate: name at least one agent and one scenario")
    (scenario, agent), uses = Counter(trial.key for trial in trials).most_common(1)[0]
    if uses > 1:
        raise SafeBidError(f"{agent!r} on {scenario!r} appears {uses} times; give each agent and scenario its own name")
    campaigns = [trial.scenario.campaign for trial in trials]
    cells = seeds * sum(campaign.days * (campaign.n_subcampaigns + 20) for campaign in campaigns)
    limits.check_limit("values to keep (runs × days × (subcampaigns + 20))", cells, limits.MAX_RESULT_CELLS)
