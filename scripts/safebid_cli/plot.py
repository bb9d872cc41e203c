"""Draw stored results: the days, revenue against violations, and the metrics against any swept parameter."""

import argparse
from pathlib import Path

from safebid_cli.common import add_json, add_metrics, metrics_of, print_json
from safebid_gym.internal.files import local_path
from safebid_gym.internal.text import printable

FORMATS = ["png", "svg", "pdf"]


def add_formats(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", nargs="+", choices=FORMATS, default=FORMATS, help="of the figures (default: all)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", help="a folder written with --out; several are merged")
    add_metrics(parser)
    parser.add_argument("--out", metavar="FOLDER", help="where to write (default: plots/ in the results' folder)")
    add_formats(parser)
    add_json(parser, "files")


def main(arguments: argparse.Namespace) -> int:
    from safebid_cli.figures.results import draw_results
    from safebid_gym import load_results

    source = local_path(arguments.results[0])
    folder = Path(arguments.out or (source.parent if source.is_file() else source) / "plots")
    results = load_results(*arguments.results, metrics=metrics_of(arguments))
    files = [str(path) for path in draw_results(results, folder, arguments.format)]
    if arguments.json:
        print_json({"files": files})
    else:
        print("\n".join(map(printable, files)))
    return 0
