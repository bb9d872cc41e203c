"""A random policy behind the safety shield."""

import gymnasium as gym
import joblib
import pandas as pd

from benchmarks.pages import published
from benchmarks.timing import header, row
from safebid_agents import SafetyShield
from safebid_gym.scenarios.paper import MIXED


def late_days(scenario: str, seed: int) -> pd.DataFrame:
    """The `info` of each day after the 7th."""
    env = SafetyShield(gym.make("SafeBid-v0", scenario=scenario))
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return pd.DataFrame(
        [env.step(env.action_space.sample())[4] for _ in range(env.get_wrapper_attr("campaign").days)][7:]
    )


@published("families.md", "shield")
def main() -> None:
    header("markets", "runs", "revenue share", "days in violation")
    for name, scenarios, seeds in (("`mixed-1` to `mixed-10`", MIXED, 2), ("`auction`", ("auction",), 20)):
        runs = joblib.Parallel(-1)(joblib.delayed(late_days)(one, seed) for one in scenarios for seed in range(seeds))
        days = pd.concat(runs)
        share = days["expected_revenue"] / (days["expected_revenue"] + days["regret"])
        row(name, str(len(runs)), f"{share.mean():.2f}", f"{days['cost'].mean():.2%}")


if __name__ == "__main__":
    main()
