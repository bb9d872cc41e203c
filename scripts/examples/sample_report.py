"""Simulate the daily report of the manual's sample account."""

import sys
from datetime import date, timedelta

import gymnasium as gym
import numpy as np
import pandas as pd

from safebid_gym import AuctionMarket, Campaign, Scenario

NAMES = ["running shoes", "+trail +shoes", "[marathon shoes]", "shoe sale $20 off"]
USUAL_BIDS = np.array([0.9, 0.8, 1.1, 0.7])
CONVERSION_RATE = 0.15


def main(path: str) -> None:
    campaign = Campaign([np.arange(301) / 100] * 4, 4.0, 500.0, 28, [4.0, 3.2, 6.0, 1.8], NAMES)
    market = AuctionMarket([9000, 5000, 4000, 6000], 0.05, [1.0, 0.9, 1.4, 0.8])
    env, rng = gym.make("SafeBid-v0", scenario=Scenario(campaign, market, "sample")), np.random.default_rng(0)
    env.reset(seed=0)
    days = []
    for day in range(campaign.days):
        seen = env.step(campaign.nearest_action(USUAL_BIDS * rng.uniform(0.7, 1.3, 4)))[0]
        orders = rng.poisson(CONVERSION_RATE * seen["clicks"])
        columns = {"Day": date(2026, 3, 2) + timedelta(day), "Keyword": NAMES, "Max. CPC": seen["bids"]}
        columns |= {"Clicks": seen["clicks"].astype(int), "Cost": seen["spend"]}
        days.append(pd.DataFrame(columns | {"Conv. value": orders * campaign.value_per_click / CONVERSION_RATE}))
    pd.concat(days).to_csv(path, index=False, float_format="%.2f")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "sample-report.csv")
