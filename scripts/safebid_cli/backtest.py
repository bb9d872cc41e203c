"""Test the forecasts on an account's own past weeks."""

import argparse

from safebid_cli.common import add_json, print_json
from safebid_cli.flags import in_flags
from safebid_cli.history_options import add_history_arguments, read_daily_history
from safebid_gym import SafeBidError
from safebid_gym.internal.notices import say

MODEL_OPTIONS = ("value_per_click", "memory")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--weeks", type=int, help="how many of the last weeks (default 4; 2 or 3 on large accounts)")
    add_json(parser, "verdict, scores and weeks")
    add_history_arguments(parser)


def main(arguments: argparse.Namespace) -> int:
    reading = read_daily_history(arguments)
    from safebid_advice.forecasting.backtest import backtest_on
    from safebid_advice.reading.accounts.account import account_of

    account = account_of(reading, arguments.absent)
    result = backtest_on(account, weeks=arguments.weeks, **{key: getattr(arguments, key) for key in MODEL_OPTIONS})
    if result.weeks.empty:
        raise SafeBidError("a backtest needs two weeks in a row, with clicks in the first; export a longer report")
    for note in map(in_flags, (*reading.notes, *account.notes)):
        say(note)
    if arguments.json:
        print_json(result.to_dict())
    else:
        print(result)
    return 0
