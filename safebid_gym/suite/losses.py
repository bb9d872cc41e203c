"""Where each agent lost on each skill, and how to look at its worst run."""

import json
import shlex

import pandas as pd

from safebid_gym.evaluation.reporting.losses import LOSSES, losses_of
from safebid_gym.evaluation.reporting.results import Results
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.internal.specs import spec_of
from safebid_gym.internal.text import format_table
from safebid_gym.suite.tasks import skill_of

COLUMNS = ["agent", "skill", *LOSSES, "worst_task", "worst_seed", "explain"]


def losses_by_skill(results: Results, scores: pd.DataFrame, version: int, specs: dict[str, str]) -> pd.DataFrame:
    """A row per agent and skill. `scores` has a column per agent, and `specs` its name on the command line."""
    losses = losses_of(results.days) if "reachable_revenue" in results.days else pd.DataFrame(columns=LOSSES)
    failed = dict.fromkeys(LOSSES, 0.0) | {"violations": 1.0}
    rows = []
    for agent, own in scores.items():
        for skill, runs in own.dropna().groupby(lambda run: skill_of(run[0]), sort=False):
            of_runs = losses.reindex([(task, agent, seed) for task, seed in runs.index])
            task, seed = runs.idxmin()
            command = _command(specs.get(agent), f"suite-{version}/{task}", seed)
            rows.append([agent, skill, *of_runs.fillna(failed).mean(), task, seed, command])
    return pd.DataFrame(rows, columns=COLUMNS)


def as_text(losses: pd.DataFrame) -> str:
    rows = [[row["agent"], row["skill"], *(f"{row[loss]:.3f}" for loss in LOSSES)] for row in losses.to_dict("records")]
    header, rule, *lines = format_table(["agent", "lost on", *LOSSES], rows, left=2).splitlines()
    with_commands = (f"{line}  {command}" for line, command in zip(lines, losses["explain"], strict=True))
    return "\n".join([f"{header}  to see its worst run", f"{rule}  {'-' * 20}", *with_commands])


def named_for_commands(factory: Factory) -> str | None:
    """How the command line names this agent with its options, if it can."""
    name, options = getattr(factory, "name", None), getattr(factory, "options", None)
    if isinstance(name, str) and isinstance(options, dict) and getattr(factory, "is_named", False):
        try:
            json.dumps(options)
        except (TypeError, ValueError):  # such as a kernel, which no command line can give
            return None
        return spec_of(name, options)
    module, name = getattr(factory, "__module__", "__main__"), getattr(factory, "__qualname__", "<unnamed>")
    return None if module == "__main__" or "<" in name else f"{module}:{name}"


def _command(spec: str | None, task: str, seed: int) -> str:
    if spec is None:
        return f'explain(agent, "{task}", seed={seed})'
    return f"safebid explain --agent {shlex.quote(spec)} --scenario {task} --seed {seed} --out why.png"
