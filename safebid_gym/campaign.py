"""What an advertiser knows before the first day."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_gym.errors import SafeBidError
from safebid_gym.internal import checks, limits
from safebid_gym.internal.checks import Floats, Ints

DAILY_CAP = 2.0  # budgets, as ad platforms allow


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Campaign:
    """All that an advertiser knows beforehand: the allowed bids, the value of a click, the limits and the days.

    It cannot be changed, but `replace` makes a changed copy. Each argument is also an attribute.

    Args:
        bids: one strictly increasing grid of allowed bids per subcampaign. Their lengths may differ. A bid of 0 pauses.
        min_roi: the floor: the least revenue per unit of spend.
        budget: the most to spend on a day. It is positive, and `math.inf` means that there is no budget.
        days: the length of an episode.
        value_per_click: one number, or one per subcampaign.
        names: one per subcampaign.
        values_known: if false, `value_per_click` is only a guess, and observations hold the sales.
        past_days: how many days from before the episode are in the env's `history`.
        period: if given, the limits hold over each period of so many days, which may spend `period` × `budget`.
        daily_cap: what one day of a period may spend, in budgets. It is 2 by default, and at least 1.

    Attributes:
        bid_table: the grids as one array, (subcampaigns, longest grid). A short grid repeats its top bid.
        grid_sizes: the length of each grid.

    Examples:
        >>> campaign = Campaign([[0.0, 0.5, 1.0], [0.0, 2.0]], min_roi=4.0, budget=50.0, days=30)
        >>> campaign.bids_of([1, 1])
        array([0.5, 2. ])
        >>> campaign.nearest_action(0.9)
        array([2, 0])
    """

    bids: tuple[Floats, ...]
    min_roi: float
    budget: float
    days: int
    value_per_click: Floats
    names: tuple[str, ...]
    values_known: bool
    past_days: int
    period: int | None
    daily_cap: float
    bid_table: Floats
    grid_sizes: Ints

    def __init__(
        self,
        bids: Any,
        min_roi: float = 10.0,
        budget: float = 100.0,
        days: int = 57,
        value_per_click: ArrayLike = 1.0,
        names: Sequence[str] | None = None,
        *,
        values_known: bool = True,
        past_days: int = 0,
        period: int | None = None,
        daily_cap: float | None = None,
    ) -> None:
        if not isinstance(values_known, bool):
            raise SafeBidError(f"values_known must be True or False, got {values_known!r}")
        table, sizes = checks.amounts_table("bids", bids)
        unsorted = np.zeros(table.shape, dtype=bool)
        unsorted[:, 1:] = (np.diff(table) <= 0) & (np.arange(1, table.shape[1]) < sizes[:, None])
        checks.refuse_cells("bids", unsorted, "is unsorted: each grid must be strictly increasing")
        vars(self).update(
            bids=tuple(row[:size] for row, size in zip(table, sizes, strict=True)),
            min_roi=checks.number("min_roi", min_roi),
            budget=checks.budget(budget),
            days=checks.whole_number("days", days, most=limits.MAX_DAYS),
            value_per_click=checks.per_subcampaign("value_per_click", value_per_click, len(sizes)),
            names=_checked_names(names, len(sizes)),
            values_known=values_known,
            past_days=checks.whole_number("past_days", past_days, least=0, most=limits.MAX_DAYS),
            period=None if period is None else checks.whole_number("period", period, most=limits.MAX_DAYS),
            daily_cap=_checked_cap(daily_cap, period),
            bid_table=table,
            grid_sizes=sizes,
        )
        if self.period:
            cells = min(self.period, self.days) * table.size
            limits.check_limit("cells to plan (period × subcampaigns × bids)", cells, limits.MAX_CELLS)

    @property
    def n_subcampaigns(self) -> int:
        """The number of subcampaigns."""
        return len(self.bids)

    def replace(self, **changes: Any) -> "Campaign":
        """A copy with some of the constructor's arguments changed."""
        if changes.get("period", self.period) is None:
            changes = {"daily_cap": None} | changes
        return Campaign(**(self._arguments() | changes))

    def bids_of(self, action: ArrayLike) -> Floats:
        """The bids that an action stands for."""
        return self.bid_table[np.arange(self.n_subcampaigns), checked_action(self, action)]

    def nearest_action(self, bids: ArrayLike) -> Ints:
        """The action whose bids are nearest to `bids`: one number, or one per subcampaign."""
        wanted = checks.per_subcampaign("bids", bids, self.n_subcampaigns)
        return np.abs(self.bid_table - wanted[:, None]).argmin(axis=1)

    def _arguments(self) -> dict[str, Any]:
        keys = "bids", "min_roi", "budget", "days", "value_per_click", "names", "values_known", "past_days"
        return {key: vars(self)[key] for key in keys} | period_arguments(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy's arrays are read-only too.
        return partial(Campaign, **self._arguments()), ()

    def __repr__(self) -> str:
        limits_text = f"min_roi={self.min_roi:g}, budget={self.budget:g}, days={self.days}"
        limits_text += "".join(f", {key}={value:g}" for key, value in period_arguments(self).items())
        return f"Campaign({self.n_subcampaigns} subcampaigns, {limits_text})"


def period_arguments(campaign: Campaign) -> dict[str, Any]:
    """The campaign's `period` and `daily_cap`. Under daily limits it is empty, so stored files do not mention them."""
    return {"period": campaign.period, "daily_cap": campaign.daily_cap} if campaign.period else {}


def checked_action(campaign: Campaign, action: Any, batch: tuple[int, ...] = ()) -> Ints:
    """`action` as indices of shape (*batch, subcampaigns), or an error that says what is wrong with it."""
    sizes = campaign.grid_sizes
    if type(action) is np.ndarray and action.dtype == np.int64:
        indices = action
    elif action is None:
        raise SafeBidError("the action is None; act() must return one index per subcampaign")
    else:
        values = checks.floats("the action", action)
        if (values != np.floor(values)).any():
            raise SafeBidError(f"the action must hold whole indices into the bid grids, not bids or NaN; got {values}")
        indices = values.clip(-(2**62), 2**62).astype(np.int64)
    if indices.shape != (*batch, len(sizes)):
        raise SafeBidError(
            f"the action has the wrong length: expected shape {(*batch, len(sizes))}, one index per subcampaign, "
            f"got {indices.shape}"
        )
    # Read as unsigned, a negative index is huge: one comparison checks both ends.
    outside = indices.view(np.uint64) >= sizes.view(np.uint64)
    if np.count_nonzero(outside):
        where = tuple(np.argwhere(outside)[0])
        raise SafeBidError(
            f"the action's index {indices[where]} is out of range for subcampaign {where[-1]}: "
            f"use 0 to {sizes[where[-1]] - 1}"
        )
    return indices


def _checked_cap(daily_cap: float | None, period: int | None) -> float:
    if daily_cap is None:
        return DAILY_CAP
    if period is None:
        raise SafeBidError("daily_cap needs a period, such as period=30; without one, the budget is each day's limit")
    cap = checks.number("daily_cap", daily_cap)
    if cap < 1:
        raise SafeBidError(f"daily_cap is the budgets that one day may spend, so it must be at least 1; got {cap:g}")
    return cap


def _checked_names(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"subcampaign-{index + 1}" for index in range(count))
    if isinstance(names, str) or len(names) != count or not all(isinstance(name, str) for name in names):
        raise SafeBidError(f"names needs one string per subcampaign ({count})")
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise SafeBidError(f"the subcampaign name {name!r} is used {uses} times; names must differ")
    return tuple(map(str, names))
