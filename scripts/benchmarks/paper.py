"""The paper's four experiments, by `safebid reproduce`, as the manual's tables."""

import argparse
from typing import Any

import pandas as pd

from benchmarks.pages import published
from benchmarks.running import json_of
from benchmarks.timing import header, row
from safebid_cli.paper.table import COMPARED, KEYS


def reproduce(*words: str) -> dict[str, Any]:
    return json_of("reproduce", *words, "--format", "png")


def print_table(jobs: str) -> None:
    found = reproduce("4", "--jobs", jobs)
    as_printed = reproduce("4", "--jobs", jobs, "--as-printed")
    header("agent", "revenue share", "days breaking ROI", "days breaking budget", "`--as-printed`: share, ROI, budget")
    for ours, theirs, other in zip(found["averages"], found["published_averages"], as_printed["averages"], strict=True):
        cells = (f"{form.format(ours[key])} ({form.format(theirs[key])})" for key, form in COMPARED.items())
        row(f"`{ours['agent']}`", *cells, ", ".join(form.format(other[key]) for key, form in COMPARED.items()))

    our_revenue, their_revenue = (
        pd.DataFrame(found[key]).set_index(KEYS)["mean_T"] for key in ("rows", "published_rows")
    )
    apart = our_revenue / their_revenue - 1
    market, agent = apart.abs().idxmax()
    print(f"\nThe furthest single market is `{market}`, where `{agent}` is off by {apart[market, agent]:+.0%}.")


def print_claims(jobs: str) -> None:
    header("experiment", "the paper", "our runs", "holds")
    for experiment in ("1", "2", "3"):
        for claim in reproduce(experiment, "--jobs", jobs)["claims"]:
            row(experiment, claim["claim"], claim["ours"], "yes" if claim["holds"] else "**no**")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", default="-1")
    jobs = parser.parse_args().jobs
    with published("paper.md", "table"):
        print_table(jobs)
    with published("paper.md", "claims"):
        print_claims(jobs)


if __name__ == "__main__":
    main()
