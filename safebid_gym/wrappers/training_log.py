"""The days of a training loop, on their way to TensorBoard. A step only keeps them; sums are done in batches."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from operator import itemgetter
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from safebid_gym.engine.scoring import NO_DAY
from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.reporting import series
from safebid_gym.evaluation.reporting.events import RunWriter
from safebid_gym.evaluation.reporting.metrics import METRICS, Tables, final_values
from safebid_gym.internal import checks, notices
from safebid_gym.internal.checks import Floats
from safebid_gym.internal.files import PathLike, file_name, make_folder, numbered

OF_INFO = {key: key for key in (*NO_DAY, "served", "ends_period", "lagrange_multiplier")} | {
    "shield_certified": "certified"
}
TARGETS = ("optimum_spend", "budget", "min_roi", "period")
ONE_BY_ONE = 5  # so many episodes of each env are logged singly. Each later group is as large as all before it,
MOST_DAYS = 100_000  # until it has so many days over all envs,
MOST_SECONDS = 3.0  # or has taken so long
LAST_STEP = "last-step.txt"


class TrainingLog:
    """Envs need not be in step: each has its own day, and counts its own episodes."""

    def __init__(self, batch: tuple[int, ...], logdir: PathLike, name: str, every: int | None) -> None:
        self._logdir, self._name = make_folder(logdir), file_name(name)
        self._every = None if every is None else checks.whole_number("every", every)
        self._is_single, self._envs = not batch, math.prod(batch)
        self._rows: list[tuple[Any, ...]] = []  # a step each: the day, whether it ended, the targets, and from `info`
        self._keys: list[str] = []
        self._day: Any = 0
        self._episodes: Any = np.zeros(batch, int)  # that each env has finished
        self._is_logged: Any = True
        self._step = self._first_step = self._written_step = self._written_episodes = 0
        self._written_at = time.monotonic()
        self._writer: RunWriter | None = None
        self._lock: Any = None
        self._stopped = False

    def add(self, info: Mapping[str, Any], targets: Any, day: Any, ended: Any) -> None:
        """A step. The `day` is 0 for an env that it has only reset."""
        if not self._keys:
            self._keys = [key for key in OF_INFO if key in info]
            self._of_info = itemgetter(*self._keys)
        self._step += bool(day if self._is_single else day.any())
        self._day = day
        self._rows.append((day * self._is_logged, ended, *targets, *self._of_info(info)))
        if ended if self._is_single else ended.any():
            self.restart(ended)

    def restart(self, envs: Any) -> None:
        """The episodes of these envs are over."""
        over = envs & (self._day > 0)
        if not np.any(over):
            return
        self._day, self._episodes = self._day * np.logical_not(over), self._episodes + over
        episodes = int(self._episodes.sum())
        if self._every is not None:
            self._is_logged = self._episodes % self._every == 0
        is_due = episodes <= ONE_BY_ONE * self._envs or episodes >= 2 * self._written_episodes
        is_large = len(self._rows) * self._envs >= MOST_DAYS or time.monotonic() > self._written_at + MOST_SECONDS
        if self._every or is_due or is_large:
            self._write(under_way=self._day > 0)
            self._written_episodes, self._written_at = episodes, time.monotonic()

    def close(self) -> None:
        self._write(under_way=False)
        if self._writer:
            self._writer.close()
            self._lock.release()
            self._writer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_writer": None, "_lock": None, "_rows": []}  # a copy writes a run of its own

    def _write(self, under_way: Any) -> None:
        """Write the mean of the episodes that are over. It ends at the present step."""
        tables = self._take(np.broadcast_to(under_way, self._envs))
        if tables is None or self._stopped:
            return
        try:
            writer = self._writer or self._open(bool((tables["period"] > 0).any()))
            last, days = self._first_step + self._step, tables.played.shape[1]
            count = min(days, self._step - self._written_step)
            curves = {tag: values[days - count :] for tag, values in series.curves(tables).items()}
            writer.add_curves(range(last - count + 1, last + 1), curves)
            is_whole = tables.at_end(tables["ended"]) == 1
            summary = {f"summary/{name}": own[is_whole] for name, own in final_values(tables, METRICS).items()}
            writer.add_scalars(last, {tag: np.nanmean(own) for tag, own in summary.items() if np.isfinite(own).any()})
            (writer.folder / LAST_STEP).write_text(str(last))
            self._written_step = self._step
        except (SafeBidError, OSError) as error:
            notices.say(f"{error}; training goes on without its log")
            self._stopped = True

    def _take(self, under_way: Any) -> Tables | None:
        """Take the episodes that are over out of the rows."""
        if not self._rows:
            return None
        rows: Floats = np.array(self._rows, float).reshape(len(self._rows), -1, self._envs)
        day = rows[:, 0].astype(int)  # (steps, envs)
        # An episode's first row need not be its day 1, if the log began later.
        starts = (day > 0) & (np.diff(day, axis=0, prepend=-1) != 1) | (day == 1)
        number = starts.cumsum(axis=0)
        stays = (day > 0) & (number == number[-1]) & under_way & (day[-1] > 0)
        step, env = np.nonzero((day > 0) & ~stays)
        taken = rows[step, :, env]
        rows[:, 0] *= stays
        self._rows = [tuple(row[:, 0] if self._is_single else row) for row in rows[stays.any(axis=1).cumsum() > 0]]
        if not len(taken):
            return None
        _, first, run = np.unique(number[step, env] * self._envs + env, return_index=True, return_inverse=True)
        place = step - step[first][run]
        table = np.full((taken.shape[1], len(first), place.max() + 1), np.nan)
        table[:, run, place] = taken.T
        columns = dict(zip(("day", "ended", *TARGETS, *map(OF_INFO.__getitem__, self._keys)), table, strict=True))
        return Tables(columns | {"optimum_revenue": columns["expected_revenue"] + columns["regret"]})

    def _open(self, periods: bool) -> RunWriter:
        """Continue the first run of this name that no other log is writing, or else start one."""
        for folder in (self._logdir / name for name in numbered(self._name)):
            is_another_kind = any(folder.glob("events.*")) and not (folder / LAST_STEP).exists()
            with suppress(Timeout):
                if not is_another_kind:
                    self._lock = FileLock(make_folder(folder) / ".lock", timeout=0, thread_local=False)
                    self._lock.acquire()
                    break
        with suppress(OSError, ValueError):
            self._first_step = int((folder / LAST_STEP).read_text()) - self._written_step
        self._writer = RunWriter(self._logdir, folder.name, goes_on_from=self._first_step + self._written_step + 1)
        self._writer.add_layout(periods)
        return self._writer
