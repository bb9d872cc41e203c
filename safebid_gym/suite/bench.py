"""`bench`: agents on the whole suite."""

from dataclasses import replace

import numpy as np
import pandas as pd

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.agent import Factory
from safebid_gym.evaluation.entrants import Agents, named_agents
from safebid_gym.evaluation.evaluate import run_trials
from safebid_gym.evaluation.policy import misfit
from safebid_gym.evaluation.results import Results
from safebid_gym.evaluation.trial import Trial
from safebid_gym.internal import notices
from safebid_gym.internal.files import PathLike
from safebid_gym.suite.scores import Scores
from safebid_gym.suite.stored import OPTIMUM, stored_runs
from safebid_gym.suite.tasks import QUICK_SEEDS, SEEDS, SKILLS, skill_of, tasks


def bench(
    agent: Agents,
    *,
    quick: bool = False,
    logdir: PathLike | None = None,
    out: PathLike | None = None,
    fresh: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Scores:
    """Score each agent on the suite, and compare it with ours. `quick` plays a tenth of the runs.

    The other arguments are `evaluate`'s.
    """
    agents, seeds = named_agents(agent), QUICK_SEEDS if quick else SEEDS
    with notices.watching(progress):
        ruled_out = {name: _ruled_out(name, factory) for name, factory in agents}
    trials = [
        Trial(name, factory, scenario)
        for task, scenario in tasks().items()
        for name, factory in agents
        if skill_of(task) not in ruled_out[name]
    ]
    results = run_trials(trials, seeds, logdir, out=out, fresh=fresh, jobs=jobs, scheduler=scheduler, progress=progress)
    runs = pd.MultiIndex.from_product([list(tasks()), seeds], names=["task", "seed"])
    shares = results.all_runs.pivot(index=["scenario", "seed"], columns="agent", values="safe_revenue_share")
    stored = stored_runs().reindex(runs)
    _check_markets(results, stored[OPTIMUM])
    scores = Scores(shares.reindex(runs)[list(ruled_out)], stored.drop(columns=OPTIMUM), ruled_out, results)
    if logdir is not None and not results.unwritten:
        try:
            _log(scores, logdir)
        except SafeBidError as error:
            notices.say(str(error))
            return replace(scores, results=replace(results, unwritten=(str(error),)))
    return scores


def _ruled_out(name: str, factory: Factory) -> dict[str, str]:
    """The skills with a task that a trained policy cannot play, and why."""
    causes: dict[str, str] = {}
    for task, scenario in tasks().items():
        if skill_of(task) not in causes and (cause := misfit(factory, scenario.campaign)):
            causes[skill_of(task)] = cause
    if len(causes) == len(SKILLS):
        raise SafeBidError(f"{name} can play none of the suite's skills: {causes['paper']}")
    return causes


def _check_markets(results: Results, stored: pd.Series) -> None:
    """NumPy does not promise the same draws in every release."""
    ours = results.days.drop_duplicates(["scenario", "seed", "day"]).groupby(["scenario", "seed"])[OPTIMUM].sum()
    differing = np.count_nonzero(~np.isclose(ours, stored.reindex(ours.index), rtol=1e-3))
    if differing:
        notices.say(
            f"{differing} of {len(ours)} markets are not the suite's own, perhaps under another NumPy; "
            "report this score only with that caveat"
        )


def _log(scores: Scores, logdir: PathLike) -> None:
    """One more run for each agent, beside those of its tasks."""
    from safebid_gym.evaluation.tensorboard import RunWriter

    for row in scores.summary.to_dict("records"):
        writer = RunWriter(f"{logdir}/suite", scores.label(row["agent"]))
        try:
            writer.add_scalars(1, {f"suite/{key}": row[key] for key in ("score", *SKILLS)})
        finally:
            writer.close()
