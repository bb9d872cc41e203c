"""Train the network of the agent `neural`, or tune it to a market of yours."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from safebid_cli.common import add_json, print_json, say_how_to_open
from safebid_gym import SafeBidError
from safebid_gym.internal.files import make_folder
from safebid_gym.internal.notices import say

if TYPE_CHECKING:
    from safebid_agents.neural.training import Training

TUNING_UPDATES = 200
CHECKPOINT_EVERY = 20  # updates
SCORE_EVERY = 100  # updates, or oftener in a short training
LEAST_SCORES = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "It saves FILE.checkpoint.npz every 20 updates and on Ctrl-C, and the same command resumes from that. It "
        "writes the weights that scored best on held-out markets, and never replaces a weights file. "
        "With --scenario it trains on the markets from seed 1000, without their seasons."
    )
    add = parser.add_argument
    add("--out", default="neural.npz", metavar="FILE.npz", help="where to write the weights (default neural.npz)")
    add("--seed", type=int, default=1, help="of the training (default 1, as for the shipped weights)")
    add("--updates", type=int, help=f"how many (default: as for the shipped weights; {TUNING_UPDATES} with --scenario)")
    add("--scenario", help="tune the shipped weights to this scenario: a name, or a file such as `safebid fit` writes")
    add("--weights", metavar="FILE.npz", help="start from these weights")
    add("--logdir", metavar="FOLDER", help="write a TensorBoard run here")
    add_json(parser, "weights, updates, best_update, and the held-out figures before and then, as before and held_out")


def main(arguments: argparse.Namespace) -> int:
    out = Path(arguments.out)
    if out.suffix.lower() != ".npz":
        raise SafeBidError(f"--out needs a file name that ends in .npz, got {arguments.out!r}")
    with _claimed(out):
        return _train_to(out, arguments)


@contextmanager
def _claimed(out: Path) -> Iterator[None]:
    """Keep other trainings from this file, and from its checkpoint."""
    from filelock import FileLock, Timeout

    path = make_folder(out.parent) / f".{out.name}.lock"
    try:
        lock = FileLock(path, timeout=0).acquire()
    except Timeout:
        raise SafeBidError(f"another training is writing {out}; wait, or name another file with --out") from None
    except OSError as error:
        raise SafeBidError(f"cannot write {out}: {error.strerror}") from None
    try:
        with lock:
            if out.exists():
                raise SafeBidError(f"{out} exists; remove it, or name another file with --out")
            yield
    finally:
        if out.exists():  # no later training gets past the check above, so the lock has done its work
            path.unlink(missing_ok=True)


def _train_to(out: Path, arguments: argparse.Namespace) -> int:
    from safebid_agents.models.torch_state import one_thread
    from safebid_agents.neural.training import UPDATES, Recipe, Training
    from safebid_agents.neural.weights import SHIPPED, save_weights

    updates = arguments.updates
    if updates is None:
        updates = TUNING_UPDATES if arguments.scenario else UPDATES
    start = arguments.weights or (str(SHIPPED) if arguments.scenario else None)
    checkpoint = out.with_suffix(".checkpoint.npz")
    with one_thread():  # a second core gains little, and would change the sums' order
        training = Training(Recipe(arguments.seed, updates, arguments.scenario, start))
        if checkpoint.exists():
            training.resume(checkpoint)
            say(f"resuming {checkpoint} after {training.done:,} updates")
        if not _train(training, checkpoint, arguments.logdir):
            say(f"stopped after {training.done:,} updates; the same command resumes from {checkpoint}")
            return 130
    before, best = training.before, training.best
    save_weights(best.network, out)
    checkpoint.unlink(missing_ok=True)
    if arguments.json:
        figures = {"before": before, "held_out": best.held_out, "best_update": best.updates}
        print_json({"weights": str(out), "updates": updates} | figures)
    else:
        print(
            f"On held-out markets it scores {best.held_out['score']:.3f}, from {before['score']:.3f} before, with "
            f"{best.held_out['violation_rate']:.1%} of days in violation."
        )
    if best.updates:
        say(f"wrote {out}, the best weights, of update {best.updates:,}; play it with --agent neural,weights={out}")
    else:
        say(f"no update scored better, so {out} holds the weights that the training began with")
    say_how_to_open(arguments.logdir)
    return 0


def _train(training: "Training", checkpoint: Path, logdir: str | None) -> bool:
    """Train, and return whether that ran to the end without Ctrl-C."""
    from tqdm import tqdm

    from safebid_gym.evaluation.reporting.events import RunWriter

    total = training.recipe.updates
    writer = None
    if logdir is not None and training.run is not None:
        writer = RunWriter(logdir, str(training.run), goes_on_from=training.done + 1)
    elif logdir is not None:
        writer = RunWriter(logdir, f"neural-seed-{training.recipe.seed}")
        writer.add_scalars(0, _tagged(training.before))
        training.run = writer.folder.name
        training.save(checkpoint)
    score_every = min(SCORE_EVERY, max(total // LEAST_SCORES, 10))
    interval = 0.5 if sys.stderr.isatty() else 30.0  # a log file should not fill with bars
    with (
        _hearing_ctrl_c() as stop,
        tqdm(total=total, initial=training.done, unit="update", mininterval=interval) as bar,
    ):
        for worth in training.updates():
            values = {"training/worth": worth}
            if training.done % score_every == 0 or training.done == total:
                values |= _tagged(training.held_out())
                bar.set_postfix_str(f"held-out score {values['held_out/score']:.3f}", refresh=False)
            if writer:
                writer.add_scalars(training.done, values)
            if stop.is_set() or training.done % CHECKPOINT_EVERY == 0:
                training.save(checkpoint)
            bar.update()
            if stop.is_set():
                break
    if writer:
        writer.close()
    return training.done == total


def _tagged(held_out: dict[str, float]) -> dict[str, float]:
    return {f"held_out/{key}": value for key, value in held_out.items()}


@contextmanager
def _hearing_ctrl_c() -> Iterator[threading.Event]:
    """Note a Ctrl-C in place of raising it, so that an update is never cut in half."""
    heard = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield heard
        return
    usual = signal.signal(signal.SIGINT, lambda *_: heard.set())
    try:
        yield heard
    finally:
        signal.signal(signal.SIGINT, usual)
