"""From safe revenue shares, indexed by task and seed, to scores. NaN marks a run that was ruled out."""

from typing import Any

import pandas as pd

from safebid_gym.evaluation.bootstrap import Comparison, Estimate, estimate, wins
from safebid_gym.suite.stored import DECIMALS
from safebid_gym.suite.tasks import SKILLS, skill_of


def score(values: pd.Series) -> Estimate:
    """Each skill weighs the same, and each task within it. Seeds are resampled within each task."""
    strata = {str(task): runs.to_numpy() for task, runs in values.groupby("task")}
    skills = list(map(skill_of, strata))
    return estimate(list(strata.values()), [1 / skills.count(skill) for skill in skills])


def skill_scores(shares: pd.Series) -> dict[str, Estimate]:
    skills = shares.index.get_level_values("task").map(skill_of)
    return {skill: score(shares[skills == skill]) for skill in SKILLS}


def row_of(shares: pd.Series) -> dict[str, Any]:
    """A skill that is ruled out has no score of its own, and adds 0 to the whole."""
    whole = dict(zip(("score", "score_low", "score_high"), score(shares.fillna(0)), strict=True))
    return whole | {skill: found.mean for skill, found in skill_scores(shares).items()}


def compare(shares: pd.Series, others: pd.Series) -> Comparison:
    gains = shares.fillna(0).round(DECIMALS) - others.fillna(0).round(DECIMALS)  # as finely as scores are stored
    return Comparison(*score(gains), score(pd.Series(wins(gains.to_numpy()), gains.index)).mean)
