"""Fit a scenario file, which `gym.make` opens, to an account's daily report."""

import argparse
from pathlib import Path
from typing import Any

from safebid_cli.common import add_json, print_json
from safebid_cli.flags import in_flags
from safebid_cli.history_options import add_history_arguments, read_daily_history
from safebid_gym import SafeBidError
from safebid_gym.internal.notices import say
from safebid_gym.internal.text import format_table, money, printable

OPTIONS = ("budget", "min_roi", "days", "value_per_click", "memory")
ERRORS = {"daily_totals": "daily totals", "per_row": "each subcampaign", "ignoring_bids": "the same, ignoring bids"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="FILE.toml", help="where to write (default: the report's name with .toml, if that is free)")
    add("--budget", type=float, help="the scenario's (default: the history's mean daily spend)")
    add("--min-roi", type=float, help="the scenario's (default: the history's ROI)")
    add("--days", type=int, default=60, help="of an episode (default 60)")
    add_json(parser, "scenario, budget, min_roi, optimum, held_out and evidence")
    add_history_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    reading = read_daily_history(arguments, arguments.out)
    out = Path(arguments.out or Path(arguments.history[-1]).with_suffix(".toml").name)
    if out.suffix.lower() != ".toml":
        raise SafeBidError(f"--out needs a file name that ends in .toml, got {arguments.out!r}")
    if arguments.out is None and out.exists():
        raise SafeBidError(f"{out} exists; to replace it, or to write elsewhere, name the file with --out")
    from safebid_advice.forecasting import fit
    from safebid_advice.reading.accounts.account import account_of
    from safebid_gym import save_scenario
    from safebid_gym.env import SafeBidEnv
    from safebid_gym.evaluation.running.trial import plain

    account = account_of(reading, arguments.absent)
    if not account.bid_known.all():
        say("the scenario leaves out the subcampaigns whose bid is not known; take their spend off any --budget")
        account = account.only(account.bid_known)
    options = {key: getattr(arguments, key) for key in OPTIONS}
    scenario = fit.fit_scenario(account, printable(out.stem), **options)
    campaign, best = scenario.campaign, SafeBidEnv(scenario).optimum
    best_bids = campaign.bids_of(best.choice).tolist()
    document = {
        "scenario": str(out),
        "budget": campaign.budget,
        "min_roi": campaign.min_roi,
        "optimum": {"revenue": best.revenue, "spend": best.spend},
        "held_out": fit.held_out_errors(account, campaign, arguments.memory),
        "evidence": [row | {"best_bid": bid} for row, bid in zip(fit.evidence(account), best_bids, strict=True)],
    }
    save_scenario(scenario, out)
    for note in map(in_flags, (*reading.notes, *account.notes)):
        say(note)
    for key, source in (("budget", "mean daily spend"), ("min_roi", "ROI")):
        if getattr(arguments, key) is None:
            say(f"the scenario's {key} is the history's {source}; set it with --{key.replace('_', '-')}")
    if arguments.json:
        print_json(plain(document))
    else:
        print(_report(document))
    return 0


def _report(document: dict[str, Any]) -> str:
    from safebid_advice.writing.words import bid_text

    def line(row: dict[str, Any]) -> list[str]:
        low, high, best = row["lowest_bid"], row["highest_bid"], row["best_bid"]
        remark = "below any tried" if 0 < best < low else "at the top of the range" if best == high else ""
        span = f"{bid_text(low)} to {bid_text(high)}"
        return [row["subcampaign"], str(row["days"]), str(row["distinct_bids"]), span, bid_text(best), remark]

    best, errors = document["optimum"], document["held_out"]
    parts = [
        f"Wrote {printable(document['scenario'])}. With a budget of {money(document['budget'])} and an ROI floor of "
        f"{document['min_roi']:g}, its optimum earns {money(best['revenue'])} and spends {money(best['spend'])} a day.",
        format_table(
            ["subcampaign", "days", "bids tried", "range", "best bid", ""], list(map(line, document["evidence"]))
        ),
    ]
    if errors is None:
        return "\n\n".join([*parts, "The history is too short or too quiet to hold days out, so the fit is untested."])
    rows = [[label, *(f"{errors[curve][key]:.1%}" for curve in ("clicks", "spend"))] for key, label in ERRORS.items()]
    lead = f"Fitted without the last {errors['days']} days, it misses them by this much, the days' own noise included:"
    return "\n\n".join([*parts, lead, format_table(["mean error", "clicks", "spend"], rows)])
