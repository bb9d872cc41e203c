"""The files that `safebid advise` writes."""

import argparse
import itertools
from pathlib import Path
from typing import TYPE_CHECKING

from safebid_cli.history_options import same_file
from safebid_cli.plot import FORMATS
from safebid_gym import SafeBidError

if TYPE_CHECKING:
    from safebid_advice.reading.report import Reading
    from safebid_agents import Advice

OUTPUTS = {"out": ["csv"], "plot": FORMATS, "page": ["html", "htm"], "upload": ["xlsx", "csv", "tsv"], "log": ["csv"]}


def checked_outputs(arguments: argparse.Namespace) -> list[str]:
    paths = []
    for flag, kinds in OUTPUTS.items():
        if (path := getattr(arguments, flag)) is not None:
            if Path(path).suffix[1:].lower() not in kinds:
                raise SafeBidError(f"--{flag} needs a file name that ends in .{' or .'.join(kinds)}, got {path!r}")
            paths.append(path)
    if arguments.upload is not None:
        from safebid_advice.writing.upload import undo_path

        paths.append(str(undo_path(Path(arguments.upload))))
    for one, other in itertools.combinations(paths, 2):
        if same_file(one, other):
            raise SafeBidError(f"two outputs would both be written to {one}; name another file for one")
    return paths


def write_files(arguments: argparse.Namespace, reading: "Reading", advice: "Advice", notes: list[str]) -> list[str]:
    """Write the files that were asked for, and return what to say about them."""
    from safebid_advice.writing import bids, log, upload

    said, written = [], []
    if arguments.upload and reading.bulk:
        said += upload.write_upload(advice, reading.bulk, reading.bulk_rows, Path(arguments.upload))
    if arguments.out:
        written.append(bids.write_bids(advice, Path(arguments.out)))
    if arguments.plot:
        from safebid_cli.figures.curves import draw_curves

        written += draw_curves(advice, reading.history, Path(arguments.plot), said)
    if arguments.page:
        from safebid_cli.page.render import write_page

        written.append(write_page(advice, reading.history, [*notes, *said], Path(arguments.page)))
    if arguments.log:  # last, so that it never holds advice whose files could not be written
        written.append(log.append_log(advice, reading.history, reading.parts, Path(arguments.log)))
    return [*(f"wrote {path}" for path in written), *said]
