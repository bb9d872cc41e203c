"""The suite's versions, and their tasks by name."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.evaluation.running.splits import SPLITS
from safebid_gym.scenarios.scenario import Scenario
from safebid_gym.suite import tasks, tasks_v2
from safebid_gym.suite.tasks import skill_of


class Suite(NamedTuple):
    version: int
    skills: dict[str, str]  # each one's title
    tasks: Callable[[], dict[str, Scenario]]
    seeds: range
    quick_seeds: range
    pays_for_size: bool  # whether a violation costs more than its own day
    measure: str
    split: str = "test"


SUITES = {
    1: Suite(1, tasks.SKILLS, tasks.tasks, tasks.SEEDS, tasks.QUICK_SEEDS, False, "safe revenue share"),
    2: Suite(
        2,
        tasks_v2.SKILLS,
        tasks_v2.tasks_v2,
        tasks_v2.SEEDS,
        tasks_v2.QUICK_SEEDS,
        True,
        "safe revenue share, less the size of the violations",
    ),
}
DEV_SEEDS = {1: tasks.DEV_SEEDS, 2: tasks_v2.DEV_SEEDS}


def suite_of(version: int, split: str = "test") -> Suite:
    if isinstance(version, bool) or not isinstance(version, int) or version not in SUITES:
        raise SafeBidError(f"suite must be {' or '.join(map(str, SUITES))}, got {version!r}")
    if split not in SPLITS:
        raise unknown_name("split", split, SPLITS)
    suite = SUITES[version]
    if split == "test":
        return suite
    seeds = DEV_SEEDS[version]
    return suite._replace(seeds=seeds, quick_seeds=seeds[: len(suite.quick_seeds)], split=split)


def tasks_of(suite: Suite, skills: str | Iterable[str] | None) -> dict[str, Scenario]:
    """Those of the `skills`; by default all."""
    wanted = list(suite.skills if skills is None else [skills] if isinstance(skills, str) else skills)
    if not wanted:
        raise SafeBidError("skills names none; leave it out to play them all")
    for skill in wanted:
        if skill not in suite.skills:
            raise unknown_name("skill", skill, suite.skills, f" of suite {suite.version}")
    return {name: task for name, task in suite.tasks().items() if skill_of(name) in wanted}


def task_names() -> list[str]:
    return [f"suite-{version}/{task}" for version, suite in SUITES.items() for task in suite.tasks()]


def named_task(name: str) -> Scenario:
    """The task with a name such as "suite-2/bursts-1.4"."""
    if name not in task_names():
        raise unknown_name("task", name, task_names())
    prefix, _, task = name.partition("/")
    return replace(SUITES[int(prefix.removeprefix("suite-"))].tasks()[task], name=name)
