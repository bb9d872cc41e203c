"""A network that bids, and the means to train it: a simulator in torch, and a generator of markets for it."""

from safebid_agents.neural.generator import draw_markets
from safebid_agents.neural.markets import Markets, markets_of
from safebid_agents.neural.simulator import Simulator

__all__ = ["Markets", "Simulator", "draw_markets", "markets_of"]
