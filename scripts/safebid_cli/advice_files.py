"""The files that `safebid advise` writes."""

import argparse
import itertools
import os
from pathlib import Path
from typing import TYPE_CHECKING

from safebid_cli import replacing
from safebid_cli.history_options import same_file
from safebid_cli.plot import FORMATS
from safebid_gym import SafeBidError
from safebid_gym.internal.files import Batch

if TYPE_CHECKING:
    from safebid_advice.reading.report import Reading
    from safebid_agents import Advice

OUTPUTS = {"out": ["csv"], "plot": FORMATS, "page": ["html", "htm"], "upload": ["xlsx", "csv", "tsv"], "log": ["csv"]}


def checked_outputs(arguments: argparse.Namespace) -> list[str]:
    """The files that the run will write. It expands `~` in the `arguments`, and refuses what it can before the work."""
    paths = []
    for flag, kinds in OUTPUTS.items():
        if (path := getattr(arguments, flag)) is not None:
            if Path(path).suffix[1:].lower() not in kinds:
                raise SafeBidError(f"--{flag} needs a file name that ends in .{' or .'.join(kinds)}, got {path!r}")
            paths.append(os.path.expanduser(path))
            setattr(arguments, flag, paths[-1])
    if arguments.upload is not None:
        from safebid_advice.writing.upload import undo_path

        paths.append(str(undo_path(Path(arguments.upload))))
    for one, other in itertools.combinations(paths, 2):
        if same_file(one, other):
            raise SafeBidError(f"two outputs would both be written to {one}; name another file for one")
    # An output that is also an input gets a better message when the inputs are read.
    if not any(same_file(path, source) for path in paths for source in _inputs(arguments) if path != arguments.log):
        _check_named(arguments)
    return paths


def write_files(arguments: argparse.Namespace, reading: "Reading", advice: "Advice", notes: list[str]) -> list[str]:
    """Write all the files that were asked for, or none, and return what to say about them."""
    with Batch() as batch:
        try:
            return _write(batch, arguments, reading, advice, notes)
        except SafeBidError as error:
            message = str(error)
            for path, scratch in batch.scratches.items():
                message = message.replace(str(scratch), str(path))
            raise type(error)(message) from None


def _write(
    batch: Batch, arguments: argparse.Namespace, reading: "Reading", advice: "Advice", notes: list[str]
) -> list[str]:
    from safebid_advice.writing import bids, cells, log, upload

    said, undo, further_pages = [], None, {}
    if arguments.upload and reading.bulk:
        said += upload.write_upload(advice, reading.bulk, reading.bulk_rows, Path(arguments.upload), batch.staged)
        undo = upload.undo_path(Path(arguments.upload))
    announced = set(batch.scratches)
    if arguments.out:
        bids.write_bids(advice, batch.staged(Path(arguments.out)))
    if arguments.plot:
        from safebid_cli.figures.curves import draw_curves, pages_of

        further_pages = dict(list(pages_of(advice, Path(arguments.plot)).items())[1:])
        replacing.check_marks(further_pages, "--plot")  # drawing is slow
        said += draw_curves(advice, reading.history, Path(arguments.plot), batch.staged)
    if arguments.page:
        from safebid_cli.page.render import write_page

        files = [*_inputs(arguments), *filter(None, map(vars(arguments).get, OUTPUTS)), *map(str, batch.scratches)]
        write_page(advice, reading.history, [*notes, *said], batch.staged(Path(arguments.page)), files)
    new_log = arguments.log and batch.staged(Path(arguments.log))
    written = [f"wrote {path}" for path in batch.scratches if path not in announced]

    # Another run may have written meanwhile, so all that depends on the old files happens under the lock.
    batch.lock(list(batch.scratches))
    _check_named(arguments)
    replacing.check_marks(further_pages, "--plot")
    if new_log:
        cells.write_csv(new_log, log.extended_log(advice, reading.history, reading.parts, Path(arguments.log)))
    if undo:
        said += replacing.set_aside(Path(arguments.upload), undo, batch)
    batch.commit()
    return [*written, *said]


def _inputs(arguments: argparse.Namespace) -> list[str]:
    return list(filter(None, (*arguments.history, arguments.bids, arguments.bulk, arguments.targets)))


def _check_named(arguments: argparse.Namespace) -> None:
    from safebid_advice.writing import bids, upload

    for flag, mark in {"out": ",".join(bids.HEADER), "plot": "Matplotlib", "page": "Made by SafeBid"}.items():
        if path := getattr(arguments, flag):
            replacing.check_marks({Path(path): mark}, f"--{flag}")
    if arguments.upload:
        replacing.check_upload(Path(arguments.upload), upload.undo_path(Path(arguments.upload)))
