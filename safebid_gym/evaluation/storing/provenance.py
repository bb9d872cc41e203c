"""How an evaluation was made. Results get shared, so this holds no environment variable, and no secret of an option."""

import inspect
import os
import platform
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from safebid_gym.evaluation.running.agent import layers_of
from safebid_gym.evaluation.running.sources import SCRIPT, users_modules
from safebid_gym.evaluation.running.trial import MASK, SECRET, Trial, masked, options_of, parameters_of, plain
from safebid_gym.version import __version__

LIBRARIES = ("gymnasium", "numpy", "scipy", "numba", "pandas", "torch", "gpytorch", "stable-baselines3")


def provenance_of(trials: Sequence[Trial]) -> dict[str, Any]:
    """`seconds` and `run_times` are filled in as the evaluation goes."""
    agents = {}
    for name, factory in {trial.name: trial.factory for trial in trials}.items():
        defaults = {key: value for key, value in parameters_of(factory).items() if value is not inspect.Parameter.empty}
        agents[name] = plain(masked(defaults) | options_of(factory))
    return {
        "versions": dict(_versions()),
        "command": _command(),
        "commit": _commit(trials),
        "agents": agents,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": 0.0,
        "run_times": {},  # by scenario, agent and seed
    }


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "safebid-gym": __version__}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _command() -> str:
    program, *arguments = sys.argv or [""]
    secrets = [value for name, value in os.environ.items() if len(value) > 7 and SECRET.search(name)]
    words = ["safebid" if "safebid_cli" in program else Path(program).name]
    for word, before in zip(arguments, ["", *arguments], strict=False):
        word = re.sub(r"(?<=://)[^/@]+(?=@)", MASK, word)  # a URL's user and password
        word = re.sub(
            r"([\w-]+)=([^,]*)", lambda pair: f"{pair[1]}={MASK}" if SECRET.search(pair[1]) else pair[0], word
        )
        follows_its_flag = before.startswith("-") and "=" not in before and SECRET.search(before)
        words.append(MASK if follows_its_flag or any(secret in word for secret in secrets) else word)
    return shlex.join(words)


def _commit(trials: Sequence[Trial]) -> str | None:
    """That of the repository which holds the user's agent, or else of the current folder.

    It ends in "-dirty" if tracked files have been changed since.
    """
    own = users_modules()
    names = [getattr(layer, "__module__", "") for trial in trials for layer in layers_of(trial.factory)]
    modules = [(own | {SCRIPT: sys.modules[SCRIPT]}).get(name) for name in names]
    folders = [Path(file).parent for module in modules if (file := getattr(module, "__file__", None))]
    for folder in dict.fromkeys([*folders, Path()]):
        with suppress(OSError, subprocess.SubprocessError):
            line = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            return subprocess.run(
                line, cwd=folder, capture_output=True, text=True, check=True, timeout=10
            ).stdout.strip()
    return None
