"""From runs' scores, indexed by task and seed, to agents' scores. NaN marks a run that was ruled out."""

import math
from typing import Any

import pandas as pd

from safebid_gym.evaluation.reporting.comparison import Comparison, wins
from safebid_gym.evaluation.reporting.intervals import SHARE, Estimate, by_seed, estimate
from safebid_gym.suite.runs import Runs
from safebid_gym.suite.stored import DECIMALS
from safebid_gym.suite.tasks import skill_of


def score(values: pd.Series, *, is_difference: bool = False) -> Estimate:
    """The score with its 95% interval over seeds. Each skill weighs the same, and so does each task within it."""
    if values.isna().all():
        return Estimate(math.nan, math.nan, math.nan)
    table = values.unstack("seed").dropna()
    skills = list(map(skill_of, table.index))
    draws = by_seed(table, [1 / skills.count(skill) for skill in skills])
    return estimate(draws, symmetric=True) if is_difference else estimate(draws, SHARE)


def mean(values: pd.Series) -> float:
    """`score` without its interval, over the runs that have a value."""
    return float(values.groupby("task").mean().groupby(skill_of).mean().mean())


def skills_of(values: pd.Series | pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(map(skill_of, values.index.get_level_values("task"))))


def of_skill(values: pd.Series, skill: str) -> pd.Series:
    return values[values.index.get_level_values("task").map(skill_of) == skill]


def row_of(shares: pd.Series) -> dict[str, Any]:
    """One agent's row of the summary. A skill that is ruled out has no score of its own, and adds 0 to the whole."""
    whole = dict(zip(("score", "score_low", "score_high"), score(shares.fillna(0)), strict=True))
    return whole | {skill: mean(of_skill(shares, skill)) for skill in skills_of(shares)}


def summary_of(runs: Runs) -> pd.DataFrame:
    """A row per agent."""
    return pd.DataFrame(
        {"agent": agent}
        | row_of(shares)
        | {
            "violation_rate": mean(runs.violations[agent]),
            "worst_spend": runs.spends[agent].max(),
            "skills_played": len(skills_of(shares.dropna())),
            "score_on_played": mean(shares),
        }
        for agent, shares in runs.scores.items()
    )


def compare(shares: pd.Series, others: pd.Series) -> Comparison:
    """One agent's score less another's, on the skills that both play."""
    gains = (shares.round(DECIMALS) - others.round(DECIMALS)).dropna()  # as finely as scores are stored
    return Comparison(*score(gains, is_difference=True), mean(pd.Series(wins(gains.to_numpy()), gains.index)))
