"""`solve` against HiGHS at the same gap, and against one pass over the tables."""

import argparse
from functools import partial

import numpy as np

from benchmarks import problems
from benchmarks.pages import published
from benchmarks.timing import best_time, duration, geometric_mean, header, row, times
from safebid_gym import load_scenario, solve
from safebid_gym.scenarios.paper import PAPER


def one_pass(problem: problems.Problem) -> float:
    return best_time(lambda: (problem["revenue"].sum(), problem["spend"].sum()), 20)


def paper_markets() -> None:
    timings, gaps = [], []
    for name in PAPER:
        scenario = load_scenario(name)
        revenue, spend = scenario.draw_market(np.random.default_rng(0)).expected(scenario.campaign, 0)
        problem = {
            "revenue": revenue,
            "spend": spend,
            "budget": scenario.campaign.budget,
            "min_roi": scenario.campaign.min_roi,
        }
        answer = solve(**problem)
        assert answer is not None
        gaps.append(answer.gap)
        ours, theirs = best_time(partial(solve, **problem), 50), best_time(partial(problems.highs, problem), 2)
        timings.append((ours, theirs, one_pass(problem)))
    ours, theirs, floor = map(geometric_mean, zip(*timings, strict=True))
    row(
        "the paper's 12 markets (geometric mean)",
        f"{max(gaps):.1g}",
        duration(ours),
        duration(theirs),
        times(theirs / ours),
        times(ours / floor),
    )


def compare(name: str, problem: problems.Problem, gap: float, seconds: float) -> float:
    """Print one row, and return our time. HiGHS is asked for the gap that we prove, or `gap` if that is wider."""
    answer, ours = solve(**problem, gap=gap), best_time(partial(solve, **problem, gap=gap))
    assert answer is not None
    peer = ["not run", ""]
    if seconds:
        found = []
        theirs = best_time(lambda: found.append(problems.highs(problem, max(answer.gap, gap), seconds)), 3, 0.3)
        if found[0].fun is not None and -found[0].fun > answer.objective * (1 + answer.gap + 1e-5):
            raise AssertionError(f"HiGHS disproves the gap on {name}")
        stopped = "" if found[0].success else "> "
        peer = [stopped + duration(theirs), stopped + times(theirs / ours)]
    row(name, f"{answer.gap:.1g}", duration(ours), *peer, times(ours / one_pass(problem)))
    return ours


@published("performance.md", "solver")
def print_table(patience: float) -> None:
    for _ in range(2):  # the second call compiles
        solve(**problems.smooth(np.random.default_rng(0), 50, 201))
    header("tables", "gap", "`solve`", "HiGHS", "HiGHS / `solve`", "`solve` / one pass")
    paper_markets()
    taken = {
        count: compare(
            f"{count:,} × 201", problems.smooth(np.random.default_rng(0), count, 201), 1e-4, patience * (count < 5000)
        )
        for count in (50, 500, 5000)
    }
    for name, make in problems.HARD.items():
        for count, bids in ((5, 201), (50, 21), (500, 21)):
            problem = make(np.random.default_rng(0), count, bids)
            compare(f"{name.replace('_', ' ')}, {count} × {problem['spend'].shape[1]}", problem, 0.0, patience / 10)
    print(f"\n5,000 subcampaigns take {times(taken[5000] / taken[500])} the time of 500.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patience", type=float, default=30, help="seconds that HiGHS gets on the larger tables")
    print_table(parser.parse_args().patience)


if __name__ == "__main__":
    main()
