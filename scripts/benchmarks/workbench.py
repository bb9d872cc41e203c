"""What `explain` costs beside its run, and how often `check_market` raises a false alarm. Also draws `explain.png`."""

from functools import partial

from benchmarks.pages import IMAGES, published
from benchmarks.running import seeds_asked
from benchmarks.timing import best_time, duration, header, row, times
from safebid_gym import SafeBidError, check_market, evaluate, explain
from safebid_gym.evaluation.reporting.plotting import save

RUNS = (("gcb-auto", "auction"), ("dual-pacing", "auction-drift"), ("dual-pacing", "marketplace"), ("pid", "seasonal"))
SAMPLED = ("auction", "auction-drift", "steep", "shocks", "bursty", "long-tail", "account", "seasonal", "rivals")


def is_refused(scenario: str, seed: int) -> bool:
    try:
        check_market(scenario, seed)
    except SafeBidError:
        return True
    return False


@published("performance.md", "workbench")
def print_tables(seeds: range) -> None:
    header("", "`evaluate`", "`explain`", "ratio")
    for agent, scenario in RUNS:
        run = best_time(partial(evaluate, agent, scenario, [0]), 3)
        explained = best_time(partial(explain, agent, scenario), 3)
        row(f"`{agent}` on `{scenario}`", duration(run), duration(explained), times(explained / run))
    alarms = [is_refused(scenario, seed) for scenario in SAMPLED for seed in seeds]
    slowest = max(best_time(partial(is_refused, scenario, 0), 1) for scenario in (*SAMPLED, "marketplace"))
    print(f"\n`check_market` refused {sum(alarms)} of {len(alarms)} draws of sound markets. It takes up to", end=" ")
    print(f"{duration(slowest)}.")


def main() -> None:
    print_tables(seeds_asked(__doc__, first=200, count=34))
    save(explain("dual-pacing", "suite-2/paper-roi", seed=2100000001).figure(), IMAGES / "explain.png")


if __name__ == "__main__":
    main()
