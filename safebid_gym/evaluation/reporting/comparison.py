"""Paired comparisons of agents, run by run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.evaluation.reporting.intervals import TAIL, Estimate, by_seed, estimate, unseen_share
from safebid_gym.evaluation.reporting.metrics import RATES
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats

TIE = 1e-12
OVERALL = "overall"


class Comparison(NamedTuple):
    """One agent less another on the same markets and noise, with the 95% interval of that difference."""

    difference: float
    low: float
    high: float
    chance_of_improvement: float  # that it does better on one run; a tie counts half


def wins(gains: Floats) -> Floats:
    """1 for a run that was better, ½ for a tie and 0 for a worse one."""
    return np.where(abs(gains) <= TIE, 0.5, gains > 0)


def gains_of(runs: pd.DataFrame, agent: str, other: str, metric: str) -> pd.DataFrame:
    """One agent's metric less the other's, with a row per scenario and a column per seed that both played."""
    runs = runs.set_index(["scenario", "seed"])
    for name in (agent, other):
        if name not in runs["agent"].unique():
            raise unknown_name("agent", name, runs["agent"])
        if (runs["failed"].astype(bool) & runs[metric].isna())[runs["agent"] == name].any():
            raise SafeBidError(f"{name} has failed runs, which have no {metric}; compare a share or a rate")
    gains = (runs.loc[runs["agent"] == agent, metric] - runs.loc[runs["agent"] == other, metric]).dropna()
    if gains.empty:
        raise SafeBidError(f"{agent} and {other} have no scenario and seed in common with a {metric}")
    table = gains.unstack("seed")
    return table.loc[runs.index.unique("scenario").intersection(table.index, sort=False)]


def compared(gains: pd.DataFrame, is_rate: bool, higher_is_better: bool) -> tuple[Comparison, float]:
    """The comparison, and the p-value of its paired t-test."""
    draws, runs = by_seed(gains), gains.to_numpy()[gains.notna().to_numpy()]
    difference = estimate(draws, symmetric=True)
    half = difference.high - difference.mean
    if is_rate:
        # Where most seeds show no difference in a rate, the agents may still differ in a violation that is rare.
        half = np.hypot(half, max(2 * np.mean(draws == 0) - 1, 0) * unseen_share(len(draws)))
        difference = Estimate(difference.mean, float(difference.mean - half), float(difference.mean + half))
    freedom = len(draws) - 1
    t = ratio(abs(difference.mean), half, np.inf if abs(difference.mean) > TIE else 0.0) * stdtrit(freedom, 1 - TAIL)
    chance = float(wins(runs if higher_is_better else -runs).mean())
    return Comparison(*difference, chance), float(2 * stdtr(freedom, -t))


def comparisons(runs: pd.DataFrame, agent: str, others: Sequence[str], metric: str, higher: bool) -> pd.DataFrame:
    """A row for each other agent on each scenario, and one over all scenarios."""
    rows = []
    for other in dict.fromkeys(others):
        gains = gains_of(runs, agent, other, metric)
        parts = [(name, gains.loc[[name]]) for name in gains.index] if len(gains) > 1 else []
        for scenario, own in (*parts, (OVERALL, gains)):
            comparison, p_value = compared(own, metric in RATES, higher)
            names = {"agent": agent, "against": other, "scenario": scenario, "seeds": int(own.notna().any().sum())}
            rows.append(names | comparison._asdict() | {"p_value": p_value})
    table = pd.DataFrame(rows)
    return table.assign(p_holm=holm(table["p_value"]))


def holm(p_values: ArrayLike) -> Floats:
    """The p-values, corrected by Holm's method for the number of tests. NaN stands for no test.

    >>> holm([0.04, 0.01, 0.03]).round(2)
    array([0.06, 0.03, 0.06])
    """
    p_values = np.asarray(p_values, dtype=float)
    order, corrected = np.argsort(p_values), np.empty_like(p_values)
    tests_left = np.count_nonzero(~np.isnan(p_values)) - np.arange(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * tests_left).clip(max=1)
    return corrected
