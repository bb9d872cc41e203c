"""An arena's episode: all seats bid at once, and each is scored against its best response to the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from safebid_gym.campaign import Campaign, checked_action
from safebid_gym.engine.scoring import no_day, score
from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.scenarios.arenas import Arena
from safebid_gym.scenarios.scenario import optimum_of
from safebid_gym.solver import Allocation
from safebid_gym.spaces import Observation

Day = tuple[Observation, dict[str, Any]]  # what a seat sees, and its info
# Every seat is solved anew on every day. Past this effort, a best response proven within 1e-4 is accepted.
EFFORT = 200_000


class Seat:
    """One bidder's part of an episode. Its truth is that of the day last played."""

    drifts = True

    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self.days_played = 0
        self._regret = 0.0

    def first_day(self) -> Day:
        return self._observation(*np.zeros((3, self.campaign.n_subcampaigns))), no_day(self.campaign)

    def play(self, action: Ints, curves: Floats, seen: Floats) -> Day:
        """Score a day. `curves` are the expected clicks and spend at every bid, and `seen` the day's own."""
        campaign, values = self.campaign, self.campaign.value_per_click
        self._money = np.array([values[:, None] * curves[0], curves[1]])
        self._best = optimum_of(campaign, curves, values, EFFORT)
        truth = score(campaign, *self.whole_day(action), self._best.revenue, self._regret)
        self._regret = truth["cumulative_regret"]
        self.days_played += 1
        info = {"revenue": float(seen[0] @ values), "spend": float(seen[1].sum()), **truth}
        return self._observation(campaign.bids_of(action), *seen.copy()), info

    def optimum(self) -> Allocation:
        return self._best

    def money(self) -> Floats:
        return self._money

    def whole_day(self, action: Any) -> tuple[float, float]:
        played = np.arange(self.campaign.n_subcampaigns), checked_action(self.campaign, action)
        return float(self._money[0][played].sum()), float(self._money[1][played].sum())

    def _observation(self, bids: Floats, clicks: Floats, spend: Floats) -> Observation:
        return {"day": np.array([float(self.days_played)]), "bids": bids, "clicks": clicks, "spend": spend}


class Game:
    def __init__(self, arena: Arena, rng: np.random.Generator) -> None:
        self.seats = {name: Seat(campaign) for name, campaign in zip(arena.seats, arena.campaigns, strict=True)}
        self.day = 0
        self._stays = arena.stays
        self._rng = rng
        self._auction = arena.draw_auction(rng)
        width = max(campaign.bid_table.shape[1] for campaign in arena.campaigns)
        tables = (campaign.bid_table for campaign in arena.campaigns)
        self._grids = np.array([np.pad(table, ((0, 0), (0, width - table.shape[1])), "edge") for table in tables])

    @property
    def bidding(self) -> list[str]:
        """The seats that bid on the next day."""
        return [name for name, stay in self._stays.items() if self.day in stay]

    def joining(self) -> dict[str, Day]:
        """The seats whose first day is the next, with what they see before it."""
        return {name: self.seats[name].first_day() for name, stay in self._stays.items() if self.day == stay.start}

    def step(self, actions: Mapping[str, Any]) -> dict[str, Day]:
        """Play a day. The action of a seat that does not bid today is ignored. Bad input changes nothing."""
        checked = self._checked(actions)
        bids = np.zeros(self._grids.shape[:2])
        for row, (name, seat) in enumerate(self.seats.items()):
            if name in checked:
                bids[row] = seat.campaign.bids_of(checked[name])
        curves = self._auction.curves(bids, self._grids)
        seen = self._auction.sample(self._rng, bids)
        self.day += 1
        return {
            name: seat.play(checked[name], curves[row, ..., : seat.campaign.bid_table.shape[1]], seen[row])
            for row, (name, seat) in enumerate(self.seats.items())
            if name in checked
        }

    def _checked(self, actions: Mapping[str, Any]) -> dict[str, Ints]:
        bidding = self.bidding
        if not bidding:
            raise ResetNeeded(f"step() was called after the last day ({self.day}); call reset() first")
        if not isinstance(actions, Mapping):
            raise SafeBidError(f"the actions must be a dict by seat, with {', '.join(bidding)}")
        for name in actions:
            if name not in self.seats:
                raise unknown_name("seat", name, bidding)
        checked = {}
        for name in bidding:
            if name not in actions:
                raise SafeBidError(f"{name} has no action; to sit a day out, give it index 0 in every grid")
            try:
                checked[name] = checked_action(self.seats[name].campaign, actions[name])
            except SafeBidError as error:
                raise SafeBidError(f"{name}: {error}") from None
        return checked
