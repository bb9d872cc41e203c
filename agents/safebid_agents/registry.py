"""Agents by name."""

from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from safebid_agents.base import ZooAgent
from safebid_agents.journal import recipe_of
from safebid_gym import Campaign, SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.evaluation.running.agent import needs_curves, needs_optimum
from safebid_gym.evaluation.running.trial import name_of, parameters_of, takes
from safebid_gym.internal.loading import load


class Entry(NamedTuple):
    target: str  # module:attribute
    summary: str


AGENTS = {
    "gcb-auto": Entry("safebid_agents.zoo.gcb_auto:GCBAuto", "ours, and recommended: one hierarchical GP and a rule"),
    "neural": Entry("safebid_agents.zoo.neural:Neural", "ours: a small trained network; fast, but certifies nothing"),
    "gcb": Entry("safebid_agents.zoo.paper.gcb:GCB", "the paper's optimist: earns the most, and breaks the limits"),
    "gcb-safe": Entry(
        "safebid_agents.zoo.paper.gcb:GCBSafe", "the paper's safe agent; with tolerances, GCB-safe(ψ, φ)"
    ),
    "gp-greedy": Entry("safebid_agents.zoo.paper.baselines:GPGreedy", "baseline: trusts the GPs' means"),
    "gp-thompson": Entry("safebid_agents.zoo.paper.baselines:GPThompson", "baseline: trusts one draw from the GPs"),
    "primal-dual-ucb": Entry("safebid_agents.zoo.primal_dual:PrimalDualUCB", "published rival, on our model"),
    "hierarchical-ts": Entry(
        "safebid_agents.zoo.hierarchical_thompson:HierarchicalThompson", "published rival, on our model"
    ),
    "dual-pacing": Entry(
        "safebid_agents.zoo.dual_pacing:DualPacing", "baseline: paces as ad platforms do, with no model"
    ),
    "spreadsheet": Entry(
        "safebid_agents.zoo.spreadsheet:Spreadsheet", "baseline: bids by smoothed value per click, paced"
    ),
    "mirror-descent": Entry(
        "safebid_agents.zoo.pacers:MirrorDescent", "pacer for periods: a dual price for each limit"
    ),
    "min-pacing": Entry("safebid_agents.zoo.pacers:MinPacing", "pacer for periods: the lower bid of two pacers"),
    "pid": Entry("safebid_agents.zoo.pacers:PID", "pacer for periods: a PID controller on the tighter limit"),
    "open-loop": Entry("safebid_agents.zoo.references:OpenLoop", "reference: tuned bids that never look at a day"),
    "keep-bids": Entry("safebid_agents.zoo.references:KeepBids", "reference: goes on with the last bids of the past"),
    "random": Entry("safebid_agents.zoo.references:RandomAgent", "reference: uniformly random bids"),
    "fixed": Entry("safebid_agents.zoo.references:FixedAgent", "reference: the same bids every day"),
    "clairvoyant": Entry("safebid_agents.zoo.references:Clairvoyant", "reference: sees the optimum, and plays it"),
    "known-curves": Entry(
        "safebid_agents.zoo.known_curves:KnownCurves", "reference: sees the curves, and learns the values"
    ),
}


PLUGIN_GROUP = "safebid.agents"


def all_agents() -> dict[str, Entry]:
    """Ours, then those that other packages declare. None is imported, and none can take one of our names."""
    plugins = [point for point in entry_points(group=PLUGIN_GROUP) if point.name not in AGENTS]
    return AGENTS | {point.name: Entry(point.value, f"plug-in: {point.value}") for point in plugins}


def agent_names() -> list[str]:
    """The names that `make_agent` takes: ours, and those that other packages declare."""
    return list(all_agents())


def make_agent(name: str, campaign: Campaign, seed: int = 0, **options: Any) -> Any:
    """Build an agent, to play in a loop of your own.

    Args:
        name: one of `agent_names()`, or `module:Class`.
        campaign: as in `env.unwrapped.campaign`.
        seed: for whatever the agent draws at random.
        **options: the agent's own, which docs/agents.md lists.

    Examples:
        >>> import gymnasium
        >>> env = gymnasium.make("SafeBid-v0")
        >>> agent = make_agent("gcb-safe", env.unwrapped.campaign, roi_tolerance=0.5)
        >>> observation, _ = env.reset(seed=0)
        >>> observation, *_ = env.step(agent.act(observation))
        >>> agent.update(observation)
        >>> agent.act(observation).tolist()
        [4, 4, 4, 4, 4]
    """
    if not isinstance(campaign, Campaign):
        raise SafeBidError(
            f"campaign must be a Campaign, such as env.unwrapped.campaign; got {type(campaign).__name__}"
        )
    return agent_factory(name, **options)(campaign, seed=seed)


def agent_factory(agent: str | Callable[..., Any], /, **options: Any) -> "AgentFactory":
    """An agent with its options, as the callable that `evaluate` and `bench` take.

    Args:
        agent: one of `agent_names()`, `module:Class`, or your class or function itself.
        **options: the agent's own. One that it does not take is refused at once.
    """
    return AgentFactory(agent, options)


class AgentFactory:
    def __init__(self, agent: str | Callable[..., Any], options: dict[str, Any]) -> None:
        self.name, self.options = name_of(agent) if callable(agent) else agent, options
        self.__wrapped__ = agent if callable(agent) else find(agent)
        self.is_named = not callable(agent)
        self.needs_optimum, self.needs_curves = needs_optimum(self.__wrapped__), needs_curves(self.__wrapped__)
        for option in options:
            if not takes(self, option):
                raise unknown_name("option", option, parameters_of(self), f" for {self.name}")

    def __call__(self, campaign: Campaign, seed: int = 0, **further: Any) -> Any:
        agent = self.__wrapped__(campaign, seed=seed, **self.options | further)
        if isinstance(agent, ZooAgent) and self.is_named:
            agent.journal.recipe = recipe_of(self.name, seed, self.options | further)
        return agent


def find(name: str) -> Callable[..., Any]:
    """The class or function behind a registered name, or behind `module:attribute`."""
    if not isinstance(name, str):
        raise SafeBidError(f"an agent's name must be text, got {name!r}")
    target = name
    if ":" not in name:
        known = AGENTS if name in AGENTS else all_agents()
        if name not in known:
            raise unknown_name("agent", name, known)
        target = known[name].target
    return load(target, f"the agent {name}", "(campaign, seed=...)")
