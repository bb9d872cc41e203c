"""Scoring an agent's own forecast of a day against that day's expected totals."""

import math
from typing import Any

from safebid_gym.internal import notices

# A day's columns where the agent made no forecast.
NO_FORECAST = dict.fromkeys(("forecast_revenue", "forecast_spend", "forecast_held"), math.nan)
ROUNDING = 1e-9  # an interval of no width still holds the value that it names


def asked_forecast(agent: Any) -> list[tuple[float, float, float]] | None:
    """The (low, mean, high) of revenue and of spend that the agent expects of today's bids, if it says.

    An agent may have a method of this name for a purpose of its own. It is then not scored, and its run goes on.
    """
    if not callable(getattr(agent, "forecast", None)):
        return None
    try:
        forecast = agent.forecast()
        return [(float(one.low), float(one.mean), float(one.high)) for one in (forecast.revenue, forecast.spend)]
    except Exception as error:
        notices.say_once(
            f"{type(agent).__name__}.forecast() is not scored ({type(error).__name__}); to be scored it must take no "
            "argument, and return a revenue and a spend that each have low, mean and high"
        )
        return None


def judged(forecast: list[tuple[float, float, float]], totals: tuple[float, float]) -> dict[str, float]:
    """A day's forecast columns. `totals` are the expected revenue and spend of a whole day at its bids."""
    held = all(
        low - ROUNDING * total <= total <= high + ROUNDING * total
        for (low, _, high), total in zip(forecast, totals, strict=True)
    )
    (_, revenue, _), (_, spend, _) = forecast
    return {"forecast_revenue": revenue, "forecast_spend": spend, "forecast_held": float(held)}
