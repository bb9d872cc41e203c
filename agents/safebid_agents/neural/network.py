"""The network: one memory per subcampaign, all with the same weights, and one for the account."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from safebid_gym.features import ACCOUNT_FEATURES, SUBCAMPAIGN_FEATURES, Terms

UNITS = 48
SPEND_SHARE = 10  # the feature that has the log of a subcampaign's recent share of the spend, halved
# The largest step in the log of a bid is LAST_STEP + FIRST_STEP / (1 + days played), so it is wide on the first days.
FIRST_STEP, LAST_STEP = 1.5, 0.3


class State(NamedTuple):
    own: Tensor  # (markets, subcampaigns, units)
    account: Tensor  # (markets, units)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.read_own = nn.Linear(SUBCAMPAIGN_FEATURES + 1, UNITS)
        self.read_account = nn.Linear(ACCOUNT_FEATURES + 2 * UNITS, UNITS)
        self.account_memory = nn.GRUCell(UNITS, UNITS)
        self.tell_own = nn.Linear(UNITS + ACCOUNT_FEATURES, UNITS)
        self.own_memory = nn.GRUCell(UNITS, UNITS)
        self.think = nn.Linear(2 * UNITS, UNITS)
        self.own_step = nn.Linear(UNITS, 1)
        self.common_step = nn.Linear(2 * UNITS, 1)
        with torch.no_grad():  # it starts by keeping its bids
            for layer in (self.own_step, self.common_step):
                layer.weight *= 0.05
                layer.bias.zero_()
        self.float()  # whatever torch's default is

    def start(self, markets: int, subcampaigns: int) -> State:
        return State(torch.zeros(markets, subcampaigns, UNITS).float(), torch.zeros(markets, UNITS).float())

    def forward(self, rows: Tensor, account: Tensor, rounding: Tensor, state: State) -> tuple[Tensor, State]:
        """Each bid's step, from −1 to 1. `rounding` is how far the bid it wanted lay from the one played, in logs."""
        own = self.read_own(torch.cat([rows, 4 * rounding[..., None]], -1))
        seen = nn.functional.silu(own) + state.own
        by_spend = torch.softmax(2 * rows[..., SPEND_SHARE], -1)[..., None]
        summary = nn.functional.silu(
            self.read_account(torch.cat([account, seen.mean(1), (by_spend * seen).sum(1)], -1))
        )
        of_account = self.account_memory(summary, state.account)

        told = nn.functional.silu(own + self.tell_own(torch.cat([of_account, account], -1))[:, None])
        of_own = self.own_memory(told.flatten(0, 1), state.own.flatten(0, 1)).view_as(told)
        own_step = self.own_step(nn.functional.silu(self.think(torch.cat([of_own, told], -1))))[..., 0]
        return torch.tanh(own_step + self.common_step(torch.cat([of_account, summary], -1))), State(of_own, of_account)


def stepped(terms: Terms, log_bids: Tensor, steps: Tensor, days_played: float) -> Tensor:
    """The bids after the network's `steps`. Like `log_bids`, each is the log of a bid over its top bid."""
    moved = log_bids + steps * (LAST_STEP + FIRST_STEP / (1 + days_played))
    within = torch.maximum(moved, torch.log(terms.least_bid / terms.top_bid / 3)).clamp(max=0)
    return moved + (within - moved).detach()  # a bid at its bound must still learn which way to go
