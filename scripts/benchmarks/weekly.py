"""Following the advice once a week on `account`, against a reference that knows the curves, at the same risk."""

import argparse

import joblib
import numpy as np
import pandas as pd

from benchmarks.accounts import report_of
from benchmarks.timing import header, row
from safebid_agents import advise, make_agent
from safebid_agents.advice.advise import RISK
from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.metrics import run_metrics, summarise
from safebid_gym.evaluation.results import with_interval


def follow(who: str, seed: int, scenario: str = "account", risk: float = RISK) -> pd.DataFrame:
    """A row of `info` per day. The report has each sale on the day that it became known, as the env tells it."""
    env = SafeBidEnv(scenario)
    env.reset(seed=seed)
    campaign, seen, rows = env.campaign, list(env.history), []
    for day in range(campaign.days):
        if day % 7 == 0 and who == "advice":
            top = campaign.bid_table[0, -1]
            advice = advise(report_of(campaign, seen), campaign.budget, campaign.min_roi, max_bid=top, risk=risk)
            action = campaign.nearest_action([advice.bids.get(name, 0.0) for name in campaign.names])
            certified = advice.certified
        elif day % 7 == 0:
            reference = make_agent("known-curves", campaign.replace(days=1), risk=risk, curves=lambda: env.curves)
            for past in seen:
                reference.update(past)
            action, certified = reference.act(seen[-1]), reference.forecast().certified
        best = env.optimum.revenue
        observation, *_, info = env.step(action)
        seen.append(observation)
        rows.append(info | {"day": day + 1, "optimum_revenue": best, "certified": certified})
    return pd.DataFrame(rows).assign(scenario=scenario, agent=who, seed=seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0, help="the advice was tuned on seeds from 1000")
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    header(
        "weekly, on `account`", "safe revenue share", "days in violation", "days certified", "of those, in violation"
    )
    for who in ("advice", "known-curves"):
        seeds = arguments.first_seed + np.arange(arguments.seeds)
        days = pd.concat(joblib.Parallel(-1)(joblib.delayed(follow)(who, seed) for seed in seeds.tolist()))
        share = with_interval(summarise(run_metrics(days)).iloc[0], "safe_revenue_share", "{:.3f}".format)
        rates = days["cost"].mean(), days["certified"].mean(), days["cost"][days["certified"]].mean()
        row(who, share, *(f"{rate:.1%}" for rate in rates))


if __name__ == "__main__":
    main()
