"""The manual's picture of the problem: what an auction market does as all bids rise together."""

import sys
from pathlib import Path

from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.reporting.plotting import LIMIT, look, new_figure, save, styled


def draw(path: Path) -> None:
    env = SafeBidEnv("auction")
    env.reset(seed=0)
    campaign = env.campaign
    bids = campaign.bid_table[0, 15:]  # lower ones win next to nothing
    revenue = campaign.value_per_click @ env.curves[0, :, 15:]
    spend = env.curves[1, :, 15:].sum(axis=0)
    keeps_both = (spend <= campaign.budget) & (revenue >= campaign.min_roi * spend)
    panels = {
        "revenue a day": (revenue, None, ""),
        "spend a day": (spend, campaign.budget, "budget"),
        "ROI": (revenue / spend, campaign.min_roi, "floor"),
    }
    with styled():
        figure = new_figure(10, 3)
        for axes, (title, (curve, limit, name)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
            axes.plot(bids, curve, color=look(0)["color"])
            axes.axvspan(0, bids[keeps_both].max(), color="tab:green", alpha=0.15, label="keeps both limits")
            if limit is not None:
                axes.axhline(limit, label=name, **LIMIT)
            axes.set(title=title, xlabel="bid", xlim=(0, bids[-1]), ylim=(0, None))
            axes.legend()
        save(figure, path)


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "docs/images/problem.png"))
