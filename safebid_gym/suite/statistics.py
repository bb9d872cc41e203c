"""From runs' scores, indexed by task and seed, to agents' scores. NaN marks a run that was ruled out."""

import math
from typing import Any

import numpy as np
import pandas as pd

from safebid_gym.evaluation.reporting.intervals import Comparison, Estimate, estimate, student, wins
from safebid_gym.suite.runs import Runs
from safebid_gym.suite.stored import DECIMALS
from safebid_gym.suite.tasks import skill_of
from safebid_gym.suite.versions import Suite


def score(values: pd.Series, suite: Suite) -> Estimate:
    """The score with its 95% interval. Each skill weighs the same, and so does each task within it."""
    if values.isna().all():
        return Estimate(math.nan, math.nan, math.nan)
    by_seed = values.unstack("seed").dropna()
    skills = list(map(skill_of, by_seed.index))
    weights = [1 / skills.count(skill) for skill in skills]
    if not suite.shares_campaigns:
        return estimate(list(by_seed.to_numpy()), weights)
    # All tasks meet a seed's campaign, so its runs rise and fall together, and count as one draw.
    return student(np.average(by_seed, axis=0, weights=weights))


def share(values: pd.Series, suite: Suite) -> Estimate:
    """`score`, with its interval cut to what a score can be."""
    mean, low, high = score(values, suite)
    return Estimate(mean, float(np.clip(low, 0, mean)), float(np.clip(high, mean, max(mean, 1))))


def mean(values: pd.Series) -> float:
    """`score` without its interval, over the runs that have a value."""
    return float(values.groupby("task").mean().groupby(skill_of).mean().mean())


def skills_of(values: pd.Series | pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(map(skill_of, values.index.get_level_values("task"))))


def of_skill(values: pd.Series, skill: str) -> pd.Series:
    return values[values.index.get_level_values("task").map(skill_of) == skill]


def row_of(shares: pd.Series, suite: Suite) -> dict[str, Any]:
    """One agent's row of the summary. A skill that is ruled out has no score of its own, and adds 0 to the whole."""
    whole = dict(zip(("score", "score_low", "score_high"), share(shares.fillna(0), suite), strict=True))
    return whole | {skill: mean(of_skill(shares, skill)) for skill in skills_of(shares)}


def summary_of(runs: Runs, suite: Suite) -> pd.DataFrame:
    """A row per agent."""
    return pd.DataFrame(
        {"agent": agent}
        | row_of(shares, suite)
        | {
            "violation_rate": mean(runs.violations[agent]),
            "worst_spend": runs.spends[agent].max(),
            "skills_played": len(skills_of(shares.dropna())),
            "score_on_played": mean(shares),
        }
        for agent, shares in runs.scores.items()
    )


def compare(shares: pd.Series, others: pd.Series, suite: Suite) -> Comparison:
    """One agent's score less another's, on the skills that both play."""
    gains = (shares.round(DECIMALS) - others.round(DECIMALS)).dropna()  # as finely as scores are stored
    return Comparison(*score(gains, suite), mean(pd.Series(wins(gains.to_numpy()), gains.index)))
