"""`CurveModel`: the model of `gcb-auto`. docs/gcb-auto.md has its formulas."""

from typing import Any

import numpy as np
from gpytorch.kernels import AdditiveKernel
from numpy.typing import ArrayLike

from safebid_agents.beliefs import Cells
from safebid_agents.days import Days
from safebid_agents.models.curves.process import Fit, Process
from safebid_agents.models.kernels import given_kernels
from safebid_agents.models.money import LogCurves, MoneyModel
from safebid_agents.models.settings import ModelSettings
from safebid_agents.models.timeline import MOST_STEPS
from safebid_agents.models.torch_state import inference, own_torch_state
from safebid_agents.observations import Day
from safebid_gym import Campaign
from safebid_gym.internal.checks import Floats

CURVE_DAYS = 91  # older days say little of today's curves. Under a period, one more period is kept for its calendar
# The limits only centre the prior, and only within these bounds. So limits that are absent or far too loose do no harm.
MOST_CLICKS = 1e4  # a day, at the usual bids
HIGHEST_PRICE = 2.0  # a click's price, in usual bids
USUAL_VIEWS = 50.0  # impressions per click


class CurveModel(MoneyModel):
    """One hierarchical Gaussian process over subcampaigns, bids and days, with a model of the value of a click.

    It is a `gpytorch.Module`, and its buffers hold what it has learned. It is fitted when it is next asked, starting
    from its last fit, on the last 91 days. Its cost is linear in the number of subcampaigns.

    Args:
        campaign: the campaign. Its limits only centre the prior, and it may have no floor or no budget.
        kernel: a GPyTorch kernel over the log of the bid, in place of the squared-exponential one of the bends. Its
            hyperparameters stay as they are, and its amplitudes are learned. The kernels of a list are added up.
        usual_bids: the bid around which each subcampaign's curves begin to flatten. By default it is a share of the
            top bid. For an account whose bids have never varied, give those bids.
        ahead: the model forecasts the average of so many days after the last one seen.
        report_age: by default a sale shows on the day that it becomes known, as in the env. With a number, it shows on
            the day of its click, as in a platform's report that was downloaded so many days after its last day. Each
            total over several days is then taken to be from a download of its own.
        settings: the numbers of the prior.

    Examples:
        >>> import gymnasium
        >>> env = gymnasium.make("SafeBid-v0")
        >>> model, _ = CurveModel(env.unwrapped.campaign), env.reset(seed=0)
        >>> for level in (10, 20, 30, 20, 20):
        ...     observation, _, _, _, info = env.step([level] * 5)
        ...     model.update(observation)
        >>> model.draw(256, np.random.default_rng(0)).spend.shape
        (256, 5, 201)
        >>> spend = model.totals([20] * 5).forecast(certified=False).spend
        >>> bool(spend.low < info["expected_spend"] < spend.high < 1.3 * spend.low)
        True
    """

    most_steps = MOST_STEPS  # how often a fit is refined, at most

    def __init__(
        self,
        campaign: Campaign,
        *,
        kernel: Any = None,
        usual_bids: ArrayLike | None = None,
        ahead: int = 1,
        report_age: float | None = None,
        settings: ModelSettings | None = None,
    ) -> None:
        settings = settings or ModelSettings()
        super().__init__(campaign, usual_bids=usual_bids, ahead=ahead, report_age=report_age, settings=settings)
        with own_torch_state():
            kernels = [given.kernel for given in given_kernels(kernel)]
            bends = AdditiveKernel(*kernels) if len(kernels) > 1 else next(iter(kernels), None)
            self.process = Process(self.usual_bids, campaign.period, bends, settings)
        self._curves: Fit
        self.expect_limits(campaign)

    def expect_limits(self, campaign: Campaign) -> None:
        """Centre the prior on this campaign's limits. Once a day has been seen, new limits change no belief."""
        if not self.days_seen:
            values, bids = campaign.value_per_click, self.usual_bids
            markup = values.sum() / bids.sum() / campaign.min_roi if campaign.min_roi and values.any() else np.inf
            prices = bids * min(markup, HIGHEST_PRICE)
            spend = min(campaign.budget, MOST_CLICKS * prices.mean()) / len(bids)
            self.process.levels = np.log(np.broadcast_arrays(spend, 1 / prices, USUAL_VIEWS)).T

    def cells(self, bids: Floats) -> Cells:
        """The posterior at any `bids`, on the grids or not: shape (subcampaigns, a few)."""
        self._fit()
        with inference():
            return self._in_money(self.process.predict(self._curves, bids), bids)

    def past_levels(self) -> Floats:
        """How far the market lay above its forecast on each recent row, in the logs of spend and clicks per spend."""
        self._fit()
        return self.process.past_levels(self._curves)

    def diagnostics(self) -> dict[str, float]:
        of_spend, of_roi = np.expm1(-self.past_levels().mean(axis=1))
        days = self._in_window()
        remembered = float((days.weights * days.lengths) @ ~days.outages)
        return super().diagnostics() | {"spend_bias": of_spend, "roi_bias": of_roi, "days_remembered": remembered}

    def _in_window(self) -> Days:
        return self.days.recent(CURVE_DAYS + min(self.campaign.period or 0, CURVE_DAYS)).since_priced_out()

    def _fit_curves(self) -> None:
        days = self._in_window()
        if not len(days):  # the prior is the posterior after a pause
            nothing = np.zeros(self.campaign.n_subcampaigns)
            days = days.after(Day(day=np.array([-1e9]), bids=nothing, clicks=nothing, spend=nothing))
        with inference():
            self._curves = self.process.fit(days, self._ahead, self.most_steps)

    def _log_curves(self, among: np.ndarray) -> LogCurves:
        return self.process.predict(self._curves, np.take_along_axis(self.campaign.bid_table, among, 1))

    def _noise(self, clicks: Floats, spend: Floats, days: int) -> tuple[Floats, Floats]:
        return self._curves.likelihood.noise(clicks, spend), self.process.timeline.noise(days)[:2].numpy()

    def _calendar(self, days: int) -> Floats:
        return self.process.calendar(self._curves, days)
