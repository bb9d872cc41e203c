"""Draw stored results: daily revenue, ROI and spend, regret, and revenue against violations."""

import argparse
from pathlib import Path

from safebid_cli.common import add_json, print_json
from safebid_gym.internal.text import printable

FORMATS = ["png", "svg", "pdf"]


def add_formats(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", nargs="+", choices=FORMATS, default=FORMATS, help="of the figures (default: all)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", help="a folder written with --out")
    parser.add_argument("--out", metavar="FOLDER", help="where to write (default: plots/ in the results' folder)")
    add_formats(parser)
    add_json(parser, "files")


def main(arguments: argparse.Namespace) -> int:
    from safebid_cli.figures.results import draw_results
    from safebid_gym import load_results

    source = Path(arguments.results)
    folder = Path(arguments.out or (source.parent if source.is_file() else source) / "plots")
    files = [str(path) for path in draw_results(load_results(source), folder, arguments.format)]
    if arguments.json:
        print_json({"files": files})
    else:
        print("\n".join(map(printable, files)))
    return 0
