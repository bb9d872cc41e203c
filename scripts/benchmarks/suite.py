"""Score our agents on both versions of the suite, and rewrite the scores that ship and the manual's tables."""

import argparse
import time
from pathlib import Path

from benchmarks.pages import DOCS, IMAGES, RESULTS, markdown, published, replace_section
from benchmarks.timing import duration, header, row, times
from safebid_agents import agent_factory
from safebid_gym import bench, evaluate
from safebid_gym.evaluation.reporting.plotting import save, styled
from safebid_gym.evaluation.reporting.tables import markdown as as_markdown
from safebid_gym.suite import stored, tables
from safebid_gym.suite.figure import draw_skills, draw_tradeoff
from safebid_gym.suite.runs import Runs
from safebid_gym.suite.statistics import summary_of
from safebid_gym.suite.tasks import skill_of
from safebid_gym.suite.versions import SUITES

AGENTS = (
    "gcb-auto",
    "neural",
    "hierarchical-ts",
    "primal-dual-ucb",
    "gcb-safe",
    "gcb",
    "gp-greedy",
    "gp-thompson",
    "dual-pacing",
    "spreadsheet",
    "open-loop",
    "random",
)
IN_BULK = ("gcb-safe", "gcb", "gp-greedy", "gp-thompson")  # scored with model="compiled"
HEADLINE = {
    "gcb-auto": "**`gcb-auto`,** ours",
    "neural": "`neural`, our trained network",
    "spreadsheet": "an analyst's spreadsheet",
    "dual-pacing": "dual pacing, as ad platforms use",
    "gcb-safe": "the paper's GCB-safe",
    "open-loop": "fixed bids that never learn",
}


def record_optima(options: argparse.Namespace) -> None:
    for version in options.suites:
        suite = SUITES[version]
        days = evaluate("clairvoyant", list(suite.tasks().values()), suite.seeds, jobs=options.jobs).days
        optima = days.groupby(["scenario", "seed"], sort=False)[[stored.OPTIMUM]].sum().rename_axis(["task", "seed"])
        ship(Runs(optima, optima[[]], optima[[]]), version)


def score_agents(options: argparse.Namespace) -> None:
    for name in options.agents:
        for version in options.suites:
            out = options.out / f"v{version}" / name
            agent = {name: agent_factory(name, model="compiled")} if name in IN_BULK else name
            ship(bench(agent, suite=version, out=out, jobs=options.jobs, progress=True).runs, version)


def write_page(options: argparse.Namespace) -> None:
    replace_section(DOCS.parent / "README.md", "headline", headline())
    for version in options.suites:
        suite, runs = SUITES[version], stored.stored_results(version)
        summary, skills = summary_of(runs), list(suite.skills)
        table = as_markdown(tables.ranking(summary, skills), tables.key_of(summary, skills))
        replace_section(RESULTS / "leaderboard.md", f"suite-{version}", table)
        title = f"SafeBid suite {version}"
        with styled():
            save(draw_skills(runs, suite, title), IMAGES / f"skills-v{version}.png")
            save(draw_tradeoff(runs, suite, title), IMAGES / f"tradeoff-v{version}.png")


def headline() -> str:
    """The README's table."""
    runs = stored.stored_results(2)
    summary = summary_of(runs).set_index("agent")
    rows = []
    for agent, name in HEADLINE.items():
        own = summary.loc[agent]
        score = f"{own['score']:.2f} ± {(own['score_high'] - own['score_low']) / 2:.2f}"
        far_over = (runs.spends[agent].dropna() > 2).mean()
        rows.append([name, score, f"{own['violation_rate']:.1%}", f"{far_over:.0%}"])
    return markdown(["agent", "score", "days in violation", "runs in which a day spent over twice the budget"], rows)


@published("performance.md", "suite")
def time_versions(options: argparse.Namespace) -> None:
    """For `dual-pacing`, in one process."""
    seconds = {}
    for version in SUITES:
        for quick in (False, True):
            start = time.perf_counter()
            bench("dual-pacing", suite=version, quick=quick)
            seconds[version, quick] = time.perf_counter() - start
    header("version", "runs", "time", "ratio")
    for (version, quick), own in seconds.items():
        row(str(version), "quick" if quick else "all", duration(own), times(own / seconds[1, False]))


@published("families.md", "coverage")
def score_forecasts(options: argparse.Namespace) -> None:
    """How often `gcb-auto`'s intervals held, from day 10 of its runs on version 2."""
    days = bench("gcb-auto", suite=2, out=options.out / "v2" / "gcb-auto", jobs=options.jobs).results.days
    late = days.query("day >= 10")
    held = late["forecast_held"].groupby(late["scenario"].map(skill_of), sort=False).mean()
    header(*held.index)
    row(*map("{:.1%}".format, held))


def ship(runs: Runs, version: int) -> None:
    """Add these columns to the stored results, or replace them."""
    for table, columns in runs._asdict().items():
        path = stored.file_of(table, version)
        stored.stored_runs.cache_clear()
        whole = stored.stored_runs(version, table).assign(**dict(columns.items())) if path.exists() else columns
        whole.round(stored.DECIMALS).to_csv(path, lineterminator="\n")
    stored.stored_runs.cache_clear()


PARTS = {
    "optima": record_optima,
    "agents": score_agents,
    "page": write_page,
    "forecasts": score_forecasts,
    "times": time_versions,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/suite"), help="runs are stored and resumed here")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to run (default: all)")
    parser.add_argument("--agents", nargs="+", choices=AGENTS, default=AGENTS, help="those to score (default: all)")
    parser.add_argument("--suites", nargs="+", type=int, choices=SUITES, default=SUITES, help="(default: both)")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
