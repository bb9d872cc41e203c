"""An agent that is handed out for a second run would start with what it learned in the first, and score too well."""

from contextlib import suppress
from typing import Any, Self
from weakref import WeakValueDictionary

import joblib

from safebid_gym.errors import SafeBidError

_played: WeakValueDictionary[int, Any] = WeakValueDictionary()


class Newcomers:
    """The agents of one episode. Leaving the context refuses any that had played before, and has changed since."""

    def __enter__(self) -> Self:
        self._returning: list[tuple[Any, str | None]] = []
        return self

    def admit(self, agent: Any) -> Any:
        if _played.get(id(agent)) is agent:
            self._returning.append((agent, _state_of(agent)))
        with suppress(TypeError):  # a class with `__slots__` may take no weak reference
            _played[id(agent)] = agent
        return agent

    def __exit__(self, failure: Any, *_: Any) -> None:
        for agent, state in () if failure else self._returning:
            if state is None or state != _state_of(agent):
                raise SafeBidError(
                    f"a factory returned the same {type(agent).__name__} for two runs, so it learns across them; "
                    "build a new agent in each call, or return copy.deepcopy(agent)"
                )


def _state_of(agent: Any) -> str | None:
    try:
        return str(joblib.hash(agent.__getstate__()))
    except Exception:
        return None
