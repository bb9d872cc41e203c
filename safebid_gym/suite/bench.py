"""`bench`: agents on the suite."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.evaluate import run_trials
from safebid_gym.evaluation.policy import misfit
from safebid_gym.evaluation.reporting.results import Results
from safebid_gym.evaluation.reporting.summary import OwnMetrics
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.evaluation.running.entrants import Agents, named_agents
from safebid_gym.evaluation.running.trial import Trial
from safebid_gym.internal import notices
from safebid_gym.internal.files import PathLike, local_path
from safebid_gym.scenarios import Scenario
from safebid_gym.suite.losses import named_for_commands
from safebid_gym.suite.runs import runs_of
from safebid_gym.suite.scores import Scores
from safebid_gym.suite.stored import OPTIMUM, stored_results, stored_runs
from safebid_gym.suite.tasks import skill_of
from safebid_gym.suite.versions import suite_of, tasks_of


def bench(
    agent: Agents,
    *,
    suite: int = 2,
    skills: str | Iterable[str] | None = None,
    quick: bool = False,
    logdir: PathLike | None = None,
    out: PathLike | None = None,
    fresh: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    split: str = "test",
    metrics: OwnMetrics | None = None,
) -> Scores:
    """Score each agent on the suite, and compare it with ours on the same runs.

    Each run's optimum is checked against the stored one. A note says so if they differ, as they might under a NumPy
    that draws other random numbers.

    Args:
        agent: a name or any callable `(campaign, seed=...) -> Agent`; a list of them; or a dict from labels to them.
        suite: its version. Version 2 is the one to report, and version 1 is easier.
        skills: play only these.
        quick: play only two or three runs of each task.
        logdir: write TensorBoard runs below this folder.
        out: store every day in this folder, and play only the runs that it lacks.
        fresh: reuse nothing in `out`, and set aside what it holds.
        jobs: processes to run in; -1 for one per core.
        scheduler: the address of a Dask scheduler to run on instead.
        progress: show a bar on standard error.
        split: "dev" plays the same tasks on other campaigns and markets, for tuning. Our agents have no stored runs
            there, so name any that you want beside yours.
        metrics: as for `evaluate`. They appear in `Scores.results`.

    Examples:
        >>> scores = bench("dual-pacing", skills=["drift"], quick=True)
        >>> scores.compare("dual-pacing", "open-loop").difference > 0.3
        True
    """
    agents = named_agents(agent)
    version = suite_of(suite, split)
    tasks = tasks_of(version, skills)
    seeds = version.quick_seeds if quick else version.seeds
    with notices.watching(progress):
        ruled_out = {name: _ruled_out(name, factory, tasks, version.quick_seeds) for name, factory in agents}
    trials = [
        Trial(name, factory, scenario, explained=True)
        for task, scenario in tasks.items()
        for name, factory in agents
        if skill_of(task) not in ruled_out[name]
    ]
    results = run_trials(
        trials, seeds, logdir, metrics=metrics, out=out, fresh=fresh, jobs=jobs, scheduler=scheduler, progress=progress
    )
    if split == "test":
        _check_markets(results, stored_runs(suite)[OPTIMUM])
    asked = pd.MultiIndex.from_product([list(tasks), seeds], names=["task", "seed"])
    runs = runs_of(results, version.pays_for_size).each(lambda table: table.reindex(asked)[list(ruled_out)])
    stored = stored_results(suite).each(lambda table: table.reindex(asked))
    playing = stored.scores.columns[stored.scores.notna().any()]
    specs = {name: spec for name, factory in agents if (spec := named_for_commands(factory))}
    scores = Scores(runs, stored.each(lambda table: table[playing]), ruled_out, results, version, specs)
    if logdir is not None and not results.unwritten:
        try:
            _log(scores, logdir)
        except SafeBidError as error:
            notices.say(str(error))
            return replace(scores, results=replace(results, unwritten=(str(error),)))
    return scores


def _ruled_out(name: str, factory: Factory, tasks: dict[str, Scenario], seeds: Sequence[int]) -> dict[str, str]:
    """The skills with a run that a trained policy cannot play, and why."""
    causes: dict[str, str] = {}
    for task, scenario in tasks.items():
        for seed in seeds:
            if skill_of(task) not in causes and (cause := misfit(factory, scenario, seed)):
                causes[skill_of(task)] = cause
    if len(causes) == len(set(map(skill_of, tasks))):
        raise SafeBidError(f"{name} can play none of the suite's skills: {next(iter(causes.values()))}")
    return causes


def _check_markets(results: Results, stored: pd.Series) -> None:
    """Say so if the optima differ from the stored ones. NumPy does not promise the same draws in every release."""
    ours = results.days.drop_duplicates(["scenario", "seed", "day"]).groupby(["scenario", "seed"])[OPTIMUM].sum()
    differing = np.count_nonzero(~np.isclose(ours, stored.reindex(ours.index), rtol=1e-3))
    if differing:
        notices.say(
            f"{differing} of {len(ours)} markets are not the suite's own, perhaps under another NumPy; "
            "report this score only with that caveat"
        )


def _log(scores: Scores, logdir: PathLike) -> None:
    """Log each agent's score as a TensorBoard run of its own, beside those of its tasks."""
    from safebid_gym.evaluation.reporting.events import RunWriter

    for row in scores.summary.to_dict("records"):
        writer = RunWriter(local_path(logdir) / "suite", scores.label(row["agent"]))
        try:
            writer.add_scalars(
                1, {f"suite/{key}": row[key] for key in ("score", "violation_rate", "worst_spend", *scores.skills)}
            )
        finally:
            writer.close()
