"""Arenas: several campaigns in one auction. And the scenario that is one seat of an arena."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal import checks, limits
from safebid_gym.markets.rivals import NO_PERIOD, RivalsMarket
from safebid_gym.markets.slots import VISIBILITY, SlotAuction
from safebid_gym.scenarios.scenario import Scenario

DAYS = 57
SEARCHES = 1000.0  # a day, on a usual keyword
CLICK_CHANCE = 0.08
LOWER_SLOT = 0.6  # past the third, each slot's visibility over that of the one above


@dataclass(frozen=True, eq=False)
class Arena:
    """Several advertisers in the same auctions. Their seats are named "bidder_0", "bidder_1" and so on.

    Args:
        campaigns: each seat's grids, values and daily limits, over the same keywords. Every grid starts at 0. A seat
            leaves after its campaign's `days`.
        auction: a `SlotAuction`, or a function that draws one from a `numpy.random.Generator` at each reset.
        joins: by seat, how many days pass before its first. By default none do.
        name: what results call it.
    """

    campaigns: Sequence[Campaign]
    auction: SlotAuction | Callable[[np.random.Generator], SlotAuction]
    joins: Mapping[str, int] = field(default_factory=dict)
    name: str = "custom"

    def __post_init__(self) -> None:
        campaigns = self.campaigns
        if not (isinstance(campaigns, Sequence) and campaigns and all(isinstance(c, Campaign) for c in campaigns)):
            raise SafeBidError("an arena's campaigns must be a list with a Campaign for each seat")
        _check_size(len(campaigns), campaigns[0].n_subcampaigns, max(one.bid_table.shape[1] for one in campaigns))
        for seat, campaign in zip(self.seats, campaigns, strict=True):
            _check_campaign(seat, campaign, campaigns[0].n_subcampaigns)
        _check_days("joins", self.joins, self.seats)
        taken_until = 0
        for stay in sorted(self.stays.values(), key=lambda stay: stay.start):
            if stay.start > taken_until:
                raise SafeBidError(f"no seat is taken on day {taken_until + 1}; let a bidder join sooner")
            taken_until = max(taken_until, stay.stop)
        if not callable(self.auction):
            self._checked(self.auction)

    @property
    def seats(self) -> list[str]:
        """The seats' names."""
        return _seats(len(self.campaigns))

    @property
    def stays(self) -> dict[str, range]:
        """The days on which each seat bids, counted from 0."""
        starts = (self.joins.get(seat, 0) for seat in self.seats)
        return {
            seat: range(start, start + campaign.days)
            for seat, start, campaign in zip(self.seats, starts, self.campaigns, strict=True)
        }

    def draw_auction(self, rng: np.random.Generator) -> SlotAuction:
        return self._checked(self.auction(rng) if callable(self.auction) else self.auction)

    def _checked(self, auction: Any) -> SlotAuction:
        if not isinstance(auction, SlotAuction):
            raise SafeBidError(f"an arena's auction must be a SlotAuction, got {type(auction).__name__}")
        shape = len(self.campaigns), self.campaigns[0].n_subcampaigns
        if auction.click_chances.shape != shape:
            raise SafeBidError(
                f"click_chances has the shape {auction.click_chances.shape}, and the campaigns ask for {shape}"
            )
        return auction


def usual_arena(
    bidders: int = 4,
    keywords: int = 6,
    days: int = DAYS,
    slots: int = 3,
    price: str = "second",
    reserve: float = 0.2,
    joins: Mapping[str, int] | None = None,
    leaves: Mapping[str, int] | None = None,
    period: int | None = None,
) -> Arena:
    """The arena named "arena". `parallel_env` describes the arguments, and docs/arena.md the figures."""
    if period is not None:
        raise SafeBidError(NO_PERIOD)
    grid = np.arange(201) / 50
    _check_size(checks.whole_number("bidders", bidders), checks.whole_number("keywords", keywords), len(grid))
    checks.whole_number("days", days, most=limits.MAX_DAYS)
    checks.whole_number("slots", slots, most=limits.MAX_SLOTS)
    joins, leaves = joins or {}, leaves or {}
    _check_days("joins", joins, _seats(bidders))
    _check_days("leaves", leaves, _seats(bidders))
    lower = VISIBILITY[-1] * LOWER_SLOT ** np.arange(1, slots)
    visibility = np.append(VISIBILITY, lower)[:slots]
    # About what each would spend if all sat at their floors, so that each limit binds in about half of the draws.
    budget = 1.3 * SEARCHES * CLICK_CHANCE * keywords * visibility[:bidders].sum() / bidders

    campaigns = []
    for number, seat in enumerate(_seats(bidders)):
        rng = np.random.default_rng(number)  # a seat's campaign is the same in every episode
        values = (np.geomspace(2.4, 6.0, keywords) * rng.lognormal(0, 0.25, keywords)).round(2)
        stay = min(leaves.get(seat, days), days) - joins.get(seat, 0)
        if stay < 1:
            raise SafeBidError(f"{seat} would never bid: it must join before it leaves, and before day {days}")
        own_budget = round(budget * (1.0, 0.7, 1.4, 1.0)[number % 4], 1)
        campaigns.append(Campaign([grid] * keywords, (4.0, 3.0, 5.0)[number % 3], own_budget, stay, values))
    draw = partial(_draw_auction, shape=(bidders, keywords), visibility=visibility, price=price, reserve=reserve)
    draw(np.random.default_rng(0))  # refuses a bad price or reserve now
    return Arena(campaigns, draw, joins, "arena")


def _draw_auction(rng: np.random.Generator, shape: tuple[int, int], **rules: Any) -> SlotAuction:
    sizes = rng.lognormal(0, 0.5, shape[1])
    searches = SEARCHES * rng.uniform(0.6, 1.5) * sizes / sizes.mean()
    return SlotAuction(searches, (CLICK_CHANCE * rng.lognormal(0, 0.25, shape)).clip(max=1), **rules)


def rivals(name: str) -> Scenario:
    """The first seat of the usual [arena](arena.md), among three rivals that pace their own bids.

    They have had 20 days to settle. Each day they move their bids toward the tighter of their own limits, so they
    answer yours. The optimum is that day's best response. For one seed the draws are the same whatever you bid, but the
    curves are not. It takes no period.
    """
    return among_pacers(usual_arena(), name)


def among_pacers(arena: Arena, name: str) -> Scenario:
    return Scenario(arena.campaigns[0], partial(_among_pacers, arena=arena), name)


def _among_pacers(rng: np.random.Generator, arena: Arena) -> RivalsMarket:
    return RivalsMarket(arena.draw_auction(rng), arena.campaigns, rng)


def _seats(count: int) -> list[str]:
    return [f"bidder_{number}" for number in range(count)]


def _check_size(bidders: int, keywords: int, bids: int) -> None:
    limits.check_limit("bidders", bidders, limits.MAX_BIDDERS)
    limits.check_limit("table cells (bidders × keywords × bids)", bidders * keywords * bids, limits.MAX_CELLS)


def _check_days(name: str, days: Mapping[str, int], seats: list[str]) -> None:
    if not isinstance(days, Mapping):
        raise SafeBidError(f'{name} must give days by seat, such as {{"bidder_1": 20}}; got {days!r}')
    for seat, day in days.items():
        if seat not in seats:
            raise unknown_name("seat", seat, seats, f" in {name}")
        checks.whole_number(f"the day on which {seat} {name}", day, least=0, most=limits.MAX_DAYS)


def _check_campaign(seat: str, campaign: Campaign, keywords: int) -> None:
    if campaign.period:
        raise SafeBidError(f"{seat}: {NO_PERIOD}")
    if campaign.past_days or not campaign.values_known:
        raise SafeBidError(f"{seat}: an arena has no sales and no past; leave out values_known and past_days")
    if campaign.n_subcampaigns != keywords:
        raise SafeBidError(f"{seat} has {campaign.n_subcampaigns} subcampaigns, and bidder_0 has {keywords}")
    if campaign.bid_table[:, 0].any():
        raise SafeBidError(f"{seat} needs a bid of 0 in every grid, since its rivals may leave it no other safe bid")
