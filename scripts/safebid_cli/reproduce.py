"""Run one of the paper's experiments, and print our figures beside the published ones."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from safebid_cli.common import add_evaluation_arguments, add_json, add_seeds, finish, print_json, run_with
from safebid_cli.plot import add_formats
from safebid_gym.internal.notices import say
from safebid_gym.internal.text import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("experiment", type=int, choices=[1, 2, 3, 4])
    parser.add_argument(
        "--as-printed",
        action="store_true",
        help="run the method of the paper's text (the theorems' width, hyperparameters learned online, an absolute "
        "ROI tolerance), not that of its experiments",
    )
    add_formats(parser)
    add_seeds(parser, 100)
    add_evaluation_arguments(parser, out="default: a folder in results/, named by these settings")
    add_json(parser, "rows, and claims for Experiments 1 to 3")


def main(arguments: argparse.Namespace) -> int:
    from safebid_cli.figures.results import draw_results
    from safebid_cli.paper import claims, protocol, table
    from safebid_gym import Results
    from safebid_gym.evaluation.evaluate import run_trials
    from safebid_gym.evaluation.running.trial import plain

    experiment = arguments.experiment
    out = arguments.out or _default_folder(arguments)
    stored = run_with(
        arguments, partial(run_trials, protocol.trials(experiment, arguments.as_printed), arguments.seeds), out
    )
    results = Results(protocol.counted(stored.days), stored.failures)
    document: dict[str, Any] = {"experiment": experiment, "as_printed": arguments.as_printed} | results.to_dict()
    if experiment == 4:
        rows, published = table.our_rows(results.days), table.published()
        frames = {"rows": rows, "averages": table.averages(rows)}
        frames |= {"published_rows": published, "published_averages": table.averages(published)}
        document |= {key: plain(frame.to_dict("records")) for key, frame in frames.items()}
        text = table.report(rows)
    else:
        checked = claims.check_claims(experiment, results.days)
        document["claims"] = [claim._asdict() for claim in checked]
        verdicts = [[claim.claim, claim.ours, "holds" if claim.holds else "does not hold"] for claim in checked]
        text = f"{results}\n\n{format_table(['the paper', 'our runs', ''], verdicts, left=3)}"
    if arguments.json:
        print_json(document)
    else:
        print(
            f"{text}\nAs in the paper, the first {protocol.UNCOUNTED_DAYS} days of each run are not counted.",
            flush=True,
        )
    draw_results(results, Path(out) / "figures", arguments.format)
    say(f"every day is stored in {out}, and the figures are in {Path(out) / 'figures'}")
    return finish(arguments, stored)


def _default_folder(arguments: argparse.Namespace) -> str:
    seeds = arguments.seeds
    which = f"{seeds.start}-{seeds.stop - 1}" if isinstance(seeds, range) else seeds
    return f"results/experiment-{arguments.experiment}{'-as-printed' * arguments.as_printed}-seeds-{which}"
