"""What an arena's day costs, and how our agents do against each other."""

import argparse
from functools import partial

from benchmarks.pages import published
from benchmarks.timing import best_time, duration, header, peak_bytes, row, times
from safebid_gym.arena import Standings, compete, parallel_env
from safebid_gym.env import SafeBidEnv
from safebid_gym.evaluation.reporting.tables import with_interval

AGENTS = ["gcb-auto", "neural", "gcb-safe", "dual-pacing", "spreadsheet"]
SEEDS = range(200, 205)
HEAD_START = 30
DAYS = 10  # that are timed


def arena_days(bidders: int, keywords: int) -> None:
    """Every seat bids about what just meets its floor."""
    env = parallel_env(bidders=bidders, keywords=keywords, days=DAYS)
    env.reset(seed=0)
    for day in range(DAYS):
        levels = {seat: (1 + 0.02 * day) * own.value_per_click / own.min_roi for seat, own in env.campaigns.items()}
        env.step({seat: env.campaigns[seat].nearest_action(bids) for seat, bids in levels.items()})


def drift_days(env: SafeBidEnv) -> None:
    env.reset(seed=0)
    for _ in range(env.campaign.days):
        env.step(env.campaign.nearest_action(1.0))


@published("performance.md", "arena")
def speed() -> None:
    env = SafeBidEnv("auction-drift")
    arena_days(8, 20)  # compiles
    step = best_time(partial(drift_days, env)) / env.campaign.days
    sizes = (8, 20), (8, 200), (80, 20)
    runs = [partial(arena_days, *size) for size in sizes]
    costs = [(best_time(run) / DAYS, peak_bytes(run)) for run in runs]
    header("bidders × keywords", "a day", "per bidder, over a step of `auction-drift`", "time", "memory")
    for (bidders, keywords), (seconds, peak) in zip(sizes, costs, strict=True):
        growth = times(seconds / costs[0][0]), times(peak / costs[0][1])
        row(f"{bidders} × {keywords}", duration(seconds), times(seconds / bidders / step), *growth)


def print_first_seat(standings: Standings) -> None:
    header("the first seat", *(f"among `{agent}`" for agent in AGENTS))
    for agent, lineups in standings.lineups.groupby("agent", sort=False):
        cells = (
            f"{with_interval(one, 'safe_revenue_share', '{:.2f}'.format)}; {one['violation_rate']:.0%}"
            for one in lineups.to_dict("records")
        )
        row(f"`{agent}`", *cells)


@published("arena.md", "own-kind")
def print_own_kind(standings: Standings) -> None:
    header("in all four seats", "safe share", "days in violation", "auctioneer's revenue", "liquid welfare")
    seats = standings.seats.query("agent == among").groupby("agent")[["safe_revenue_share", "violation_rate"]].mean()
    for one in standings.lineups.query("agent == among").to_dict("records"):
        share, rate = seats.loc[one["agent"]]
        totals = (with_interval(one, total, "{:,.0f}".format) for total in ("auctioneer_revenue", "liquid_welfare"))
        row(f"`{one['agent']}`", f"{share:.2f}", f"{rate:.1%}", *totals)


def results() -> None:
    together = compete(AGENTS, seeds=SEEDS, jobs=-1)
    with published("arena.md", "together"):
        print_first_seat(together)
    print_own_kind(together)
    settled = compete(AGENTS, seeds=SEEDS, jobs=-1, days=57 + HEAD_START, joins={"bidder_0": HEAD_START})
    with published("arena.md", "settled"):
        print_first_seat(settled)


def main() -> None:
    parts = {"speed": speed, "results": results}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    for part in parser.parse_args().only:
        parts[part]()


if __name__ == "__main__":
    main()
