"""The loop that joins the models to their feedback: fit, forecast, compare with the day, and fit again."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_advice.forecasting.engine.feedback import LEAST_DAYS, Feedback, Fit
from safebid_advice.forecasting.engine.posterior import Curves, MoneyPosterior, Values, in_money

HELD_OUT_DAYS = 7  # at most so many last days of a history are forecast from the days before them


def days_to_hold_out(days: int) -> tuple[int, ...]:
    """For `fit_in_stages`, where a history of so many days comes all at once: its last week, or less of a short one."""
    held_out = min(max(days // 2, LEAST_DAYS), HELD_OUT_DAYS, days - 1)
    return (held_out,) if held_out > 0 else ()


class Forecaster:
    """Fits the models, after it has judged their last forecast on every day that came since.

    Args:
        curves_of: fits the curves to some days.
        values_of: fits the values per click to some days.
    """

    def __init__(self, curves_of: Callable[[Evidence], Curves], values_of: Callable[[Evidence], Values]) -> None:
        self._curves_of = curves_of
        self._values_of = values_of
        self._fit: Fit | None = None
        self.feedback = Feedback()
        self.last_record = self.feedback  # of the last fit that was judged, before the next one learned from its misses

    def fit_in_stages(self, evidence: Evidence, held_out: Sequence[int] = ()) -> Fit:
        """Fit without so many last days, for each number in turn, and then to all. Each is judged before the next."""
        for days in (*held_out, 0):
            stage = evidence.without_last(days) if days else evidence
            if self._fit is not None:
                self._compare(self._fit, stage)
                self.last_record = self.feedback
            fit = self._refit(stage)
            if days:  # bids change where a stage ends, so no batch of sales reaches across
                self.feedback = replace(self.feedback, uncompared_sales=None)
        return fit

    def posterior(self, fit: Fit) -> MoneyPosterior:
        """The fit in money, as its record corrects it."""
        campaign = fit.evidence.campaign
        curves, values = self.feedback.corrected(fit.curves, fit.values, campaign)
        return in_money(curves, values, campaign.min_roi)

    def _compare(self, fit: Fit, evidence: Evidence) -> None:
        new_days = evidence.count - fit.evidence.count
        for later_days in reversed(range(new_days)):
            self.feedback = self.feedback.after(fit, evidence.without_last(later_days))

    def _refit(self, evidence: Evidence) -> Fit:
        for_curves = self.feedback.for_curves(evidence)
        for_values = self.feedback.for_values(evidence)
        fit = Fit(self._curves_of(for_curves), self._values_of(for_values), for_curves, for_values.weights)
        if self._fit is not None:
            self.feedback = self.feedback.refitted(self._fit, fit)
        self._fit = fit
        return fit
