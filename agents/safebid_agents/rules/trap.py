"""The way out of the pause trap: an agent that can certify little plays little, learns nothing, and stays there."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from safebid_agents.posterior import MARGIN, REVENUE
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.progress import Progress
from safebid_gym.internal.checks import Floats, Ints


def best_on_average(bounds: Bounds, last: Ints) -> Ints | None:
    return bounds.best_on_average()


@dataclass
class TrapExit:
    """Narrows the ROI bound by thirds while the certified bids earn too little of what is in sight.

    Where that never ends, as with a short memory, it turns wary: it settles for less, and seeks margin.
    """

    share: float = 0.73  # of the revenue in sight, below which the bound is narrowed
    wary_share: float = 0.5  # the same, once wary
    misses: float = 4.0  # the days under the ROI floor that narrowing may be expected to cost before then,
    daily_misses: float = 0.01  # and so many more each day
    in_sight: Callable[[Bounds, Ints], Ints | None] = best_on_average  # the bids that the certified ones are held to
    expected_misses: float = 0.0  # so far, as the model saw them

    def played(self, bounds: Bounds, action: Ints) -> None:
        self.expected_misses += bounds.risks(action)["min_roi"]

    def bids(self, progress: Progress, bounds: Bounds, optimism: float, doubt: Floats) -> Ints | None:
        """The best bids, where each counts for its revenue plus `optimism` × `doubt`, which is (subcampaigns, bids)."""
        objective = bounds.mean[REVENUE] + optimism * doubt
        action = bounds.best(objective, progress.last)
        if bounds.roi_width is None or (hope := self.in_sight(bounds, progress.last)) is None:
            return action
        used = self.expected_misses / (self.misses + self.daily_misses * progress.days)
        enough = (self.share if used < 1 else self.wary_share) * bounds.revenue(hope)
        # Once wary, optimism fades too, until twice the misses are used.
        bold = objective if used < 1 else bounds.mean[MARGIN] + max(2 - used, 0.0) * optimism * doubt
        for share, goal in ((2 / 3, objective), (1 / 3, bold), (0.0, bold)):
            if action is not None and bounds.revenue(action) >= enough:
                break
            action = replace(bounds, roi_width=share * bounds.roi_width).best(goal, hope)
        return action
