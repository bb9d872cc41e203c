"""Splitting what a run lost against the optimum into opening, headroom, allocation and violations."""

import numpy as np
import pandas as pd

from safebid_gym.evaluation.reporting.metrics import RUN
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

LOSSES = ["opening", "headroom", "allocation", "violations"]
SETTLED = 0.9  # the opening ends on the first safe day that earns this share of what the agent's later days do


def losses_of(days: pd.DataFrame) -> pd.DataFrame:
    """A row per run, with each of the `LOSSES` as a share of the optimum's revenue."""
    rows = {run: _of_run(own) for run, own in days.groupby(RUN, sort=False)}
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=RUN), LOSSES)


def _of_run(days: pd.DataFrame) -> Floats:
    starts = np.flatnonzero(np.append(True, days["ends_period"].to_numpy()[:-1]))
    columns = "optimum_revenue", "expected_revenue", "reachable_revenue", "cost"
    best, earned, reachable, broken = (np.add.reduceat(days[column].to_numpy(float), starts) for column in columns)
    is_safe = broken == 0
    shares = ratio(earned, best) * is_safe
    later = shares[len(shares) // 2 :][is_safe[len(shares) // 2 :]]
    is_settled = is_safe & (shares >= SETTLED * np.median(later)) if len(later) else is_safe
    opening = is_safe & (np.arange(len(best)) < is_settled.argmax())
    settled = is_safe & ~opening
    reachable = np.maximum(np.minimum(reachable, best), earned)
    parts = (best - earned) @ opening, (best - reachable) @ settled, (reachable - earned) @ settled, best @ ~is_safe
    return ratio(parts, best.sum(), np.nan)
