"""Finding an arena by its name, and making its PettingZoo env."""

import inspect
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal.loading import find_object
from safebid_gym.scenarios.arenas import Arena, usual_arena

if TYPE_CHECKING:
    from safebid_gym.arena.env import ArenaEnv


def parallel_env(arena: str | Arena = "arena", render_mode: None = None, **options: Any) -> "ArenaEnv":
    """A PettingZoo `ParallelEnv`, in which each seat has the action, observation, reward and info of `SafeBid-v0`.

    `env.campaigns` has each seat's `Campaign`. A seat that joins late enters `env.agents`, with its first observation,
    in the step before its first day. One that leaves is terminated, and its later actions are ignored. `state()` has
    all seats' last observations. Bad input raises a `SafeBidError` that names the seat, and leaves the env as it was.
    It needs the extra `arena`.

    Args:
        arena: "arena", an `Arena` of your own, or `module:name` of one.
        render_mode: there is none to choose.
        **options: for "arena": `bidders` (4), `keywords` (6), `days` (57), `slots` (3), `price` ("second" or "first")
            and `reserve` (0.2). `joins` and `leaves` give, by seat, how many days pass before it does so.

    Examples:
        >>> env = parallel_env("arena", bidders=3, joins={"bidder_2": 1})
        >>> observations, infos = env.reset(seed=0)
        >>> env.agents
        ['bidder_0', 'bidder_1']
        >>> outcome = env.step({seat: env.campaigns[seat].nearest_action(1.0) for seat in env.agents})
        >>> env.agents
        ['bidder_0', 'bidder_1', 'bidder_2']
    """
    if render_mode is not None:
        raise SafeBidError(f"an arena has no render modes, so render_mode must be None; got {render_mode!r}")
    loaded = load_arena(arena, **options)
    if find_spec("pettingzoo") is None:
        raise SafeBidError("parallel_env needs PettingZoo: install the extra, with pip install '.[arena]'")
    from safebid_gym.arena.env import ArenaEnv

    return ArenaEnv(loaded)


def load_arena(arena: str | Arena, **options: Any) -> Arena:
    if arena == "arena":
        known = inspect.signature(usual_arena).parameters
        for option in options:
            if option not in known:
                raise unknown_name("option", option, known, " for the arena")
        return usual_arena(**options)
    if isinstance(arena, str) and ":" not in arena:
        raise unknown_name("arena", arena, ["arena"])
    found = find_object(arena, "the arena") if isinstance(arena, str) else arena
    if not isinstance(found, Arena):
        raise SafeBidError(f'arena must be "arena", an Arena, or module:name of one; got {type(found).__name__}')
    if options:
        raise SafeBidError(f"{', '.join(options)} cannot change an Arena of your own; build it with what you want")
    return found
