"""The syntax `name,key=value,key=value`, for agents with options and scenarios with parameters."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

BEFORE_A_KEY = re.compile(r",(?=[A-Za-z][\w-]*=)")  # a comma splits only there, so that a value may be a list


def parsed(spec: str) -> tuple[str, dict[str, Any]]:
    """The name, and the values by their keys.

    >>> parsed("fixed,bids=[1,2],seed-offset=3")
    ('fixed', {'bids': [1, 2], 'seed_offset': 3})
    """
    name, *pairs = BEFORE_A_KEY.split(spec)
    return name, {key.replace("-", "_"): value_of(text) for key, _, text in (pair.partition("=") for pair in pairs)}


def value_of(text: str) -> Any:
    for parse in (json.loads, float):
        with suppress(ValueError):
            return parse(text)
    return {"True": True, "False": False, "None": None}.get(text, text)


def spec_of(name: str, values: Mapping[str, Any]) -> str:
    """The reverse of `parsed`."""
    return ",".join([name, *(f"{key}={_text(value)}" for key, value in values.items())])


def without(spec: str, key: str) -> str:
    name, *pairs = BEFORE_A_KEY.split(spec)
    return ",".join([name, *(pair for pair in pairs if pair.partition("=")[0].replace("-", "_") != key)])


def _text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":")) if isinstance(value, list | dict) else str(value)
