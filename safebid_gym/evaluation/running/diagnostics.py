"""An agent's own numbers, from its method `diagnostics()`."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from safebid_gym.internal import notices

MAX_DIAGNOSTICS = 100  # a day


def asked_diagnostics(agent: Any) -> str | None:
    """Today's numbers as JSON, if the agent has any. A fault in them gets a note, and costs no run."""
    if not callable(getattr(agent, "diagnostics", None)):
        return None
    who = f"{type(agent).__name__}.diagnostics()"
    try:
        given = agent.diagnostics()
    except Exception as error:
        notices.say_once(f"{who} raised {type(error).__name__}, so that day has no diagnostics")
        return None
    if not isinstance(given, Mapping) or len(given) > MAX_DIAGNOSTICS:
        notices.say_once(f"{who} is left out: it must return a dict of at most {MAX_DIAGNOSTICS} numbers by name")
        return None
    numbers = {str(name): _number(value) for name, value in given.items()}
    if wrong := [name for name, number in numbers.items() if number is None]:
        notices.say_once(f"{who} gave {', '.join(map(repr, wrong))} that is not one number, and is left out")
    return json.dumps({name: number for name, number in numbers.items() if number is not None})


def diagnostics_of(days: pd.DataFrame) -> pd.DataFrame:
    """A column for each name, on the rows of `days` that have diagnostics."""
    texts = days["diagnostics"].dropna() if "diagnostics" in days else pd.Series([], dtype=object)
    return pd.DataFrame([json.loads(text) for text in texts], index=texts.index, dtype=float)


def _number(value: Any) -> float | None:
    if isinstance(value, str | bytes):
        return None
    try:
        return float(value.item() if hasattr(value, "item") else value)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        return None
