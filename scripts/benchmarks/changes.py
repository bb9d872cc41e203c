"""`gcb-auto` against plain pacing, on each kind of change in `shocks`."""

from functools import partial

import pandas as pd

from benchmarks.pages import published
from benchmarks.running import seeds_asked
from benchmarks.timing import header, row
from safebid_gym import Scenario, evaluate, load_scenario
from safebid_gym.scenarios import shocks

AGENTS = ("gcb-auto", "dual-pacing")


def only(kind: tuple[str, str]) -> Scenario:
    campaign = load_scenario("shocks").campaign
    return Scenario(campaign, partial(shocks.draw_shocked, campaign=campaign, kind=kind), " ".join(kind))


def cells(runs: pd.DataFrame) -> list[str]:
    shares, broken = (
        runs.pivot(index="seed", columns="agent", values=metric) for metric in ("safe_revenue_share", "violation_rate")
    )
    lead = shares[AGENTS[0]] - shares[AGENTS[1]]
    scores = [f"{shares[agent].mean():.3f}, {broken[agent].mean():.1%}" for agent in AGENTS]
    return [*scores, f"{lead.mean():+.3f} ± {1.96 * lead.sem():.3f}"]


@published("families.md", "changes")
def print_table(seeds: range) -> None:
    runs = evaluate(AGENTS, [only(kind) for kind in shocks.KINDS], seeds, jobs=-1).all_runs
    header("change", *(f"`{agent}`" for agent in AGENTS), "lead")
    for name, own in runs.groupby("scenario", sort=False):
        row(str(name), *cells(own))


def main() -> None:
    print_table(seeds_asked(__doc__, first=200, count=10))


if __name__ == "__main__":
    main()
