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
        "It saves FILE.checkpoint.npz every 20 updates and on Ctrl-C, and the same command resumes from that. It never "
        "replaces a weights file. With --scenario it trains on the markets from seed 1000, without their seasons."
    )
    add = parser.add_argument
    add("--out", default="neural.npz", metavar="FILE.npz", help="where to write the weights (default neural.npz)")
    add("--seed", type=int, default=1, help="of the training (default 1, which gives the shipped weights)")
    add("--updates", type=int, help=f"how many (default: as for the shipped weights; {TUNING_UPDATES} with --scenario)")
    add("--scenario", help="tune the shipped weights to this scenario: a name, or a file such as `safebid fit` writes")
    add("--weights", metavar="FILE.npz", help="start from these weights")
    add("--logdir", metavar="FOLDER", help="write a TensorBoard run here")
    add_json(parser, "weights, updates, and the held-out figures before and after, as before and held_out")


def main(arguments: argparse.Namespace) -> int:
    out = Path(arguments.out)
    if out.suffix.lower() != ".npz":
        raise SafeBidError(f"--out needs a file name that ends in .npz, got {arguments.out!r}")
    if out.exists():
        raise SafeBidError(f"{out} exists; remove it, or name another file with --out")
    make_folder(out.parent)
    from safebid_agents.models.adapter import one_thread
    from safebid_agents.neural.training import UPDATES, Recipe, Training
    from safebid_agents.neural.weights import SHIPPED, save_weights

    updates = arguments.updates
    if updates is None:
        updates = TUNING_UPDATES if arguments.scenario else UPDATES
    start = arguments.weights or (str(SHIPPED) if arguments.scenario else None)
    checkpoint = out.with_suffix(".checkpoint.npz")
    with one_thread():  # a second core gains little, and would change the sums' order
        training = Training(Recipe(arguments.seed, updates, arguments.scenario, start))
        before = training.held_out()
        if checkpoint.exists():
            training.resume(checkpoint)
            say(f"resuming {checkpoint} after {training.done:,} updates")
        if not _train(training, checkpoint, arguments.logdir, before):
            say(f"stopped after {training.done:,} updates; the same command resumes from {checkpoint}")
            return 130
        after = training.held_out()
    save_weights(training.network, out)
    checkpoint.unlink(missing_ok=True)
    if arguments.json:
        print_json({"weights": str(out), "updates": updates, "before": before, "held_out": after})
    else:
        print(
            f"On held-out markets it scores {after['score']:.3f}, from {before['score']:.3f} before, with "
            f"{after['violation_rate']:.1%} of days in violation."
        )
    say(f"wrote {out}; play it with --agent neural,weights={out}")
    say_how_to_open(arguments.logdir)
    return 0


def _train(training: "Training", checkpoint: Path, logdir: str | None, before: dict[str, float]) -> bool:
    """Train, and return whether that ran to the end without Ctrl-C."""
    from tqdm import tqdm

    from safebid_gym.evaluation.tensorboard import RunWriter

    total = training.recipe.updates
    writer = None if logdir is None else RunWriter(logdir, f"neural-seed-{training.recipe.seed}")
    if writer and not training.done:
        writer.add_scalars(0, _tagged(before))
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
