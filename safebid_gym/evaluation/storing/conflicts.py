"""Whether two sets of runs can stand in one table."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

Trials = Mapping[tuple[str, str], dict[str, Any]]

OF_SCENARIO = ("market", "budget", "min_roi", "days", "period", "daily_cap")
OF_AGENT = ("options", "sees_optimum")
COMPARED = ("expected_revenue", "expected_spend", "optimum_revenue", "revenue", "certified")


def conflict(ours: Trials, theirs: Trials, further: tuple[str, ...] = ()) -> str | None:
    """In words, the first name that stands for two different things. A trial must also agree in the `further` keys."""
    scenarios = defaultdict(list)
    for (scenario, _), trial in ours.items():
        scenarios[scenario].append(trial)
    for (scenario, agent), trial in theirs.items():
        if (scenario, agent) in ours:
            own = ours[scenario, agent]
            # Each release has code of its own for our agents.
            keys = *OF_SCENARIO, *OF_AGENT, *further, *["code"] * (own["package_version"] == trial["package_version"])
            if changed := _differences(own, trial, keys):
                return f"{agent} on {scenario} with other settings (changed: {', '.join(changed)})"
        elif changed := min(
            (_differences(own, trial, OF_SCENARIO) for own in scenarios[scenario]), key=len, default=[]
        ):
            return f"{scenario} with other settings (changed: {', '.join(changed)})"
    return None


def same_days(one: Any, other: Any) -> bool:
    """Whether both are tables of a run, and have the same bids and outcomes."""
    if not (isinstance(one, pa.Table) and isinstance(other, pa.Table)):
        return False
    return one["bids"].to_pylist() == other["bids"].to_pylist() and all(
        np.allclose(one[column], other[column], rtol=1e-9, atol=0, equal_nan=True) for column in COMPARED
    )


def _differences(one: dict[str, Any], other: dict[str, Any], keys: tuple[str, ...]) -> list[str]:
    return [key for key in keys if one.get(key) != other.get(key)]
