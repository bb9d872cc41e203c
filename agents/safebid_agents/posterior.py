"""The seam between models and rules: what a model offers, and what a rule may ask of it."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from safebid_agents.tables import fill_padding
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.spaces import Observation

REVENUE, SPEND, MARGIN = range(3)  # a `JointPosterior`'s curves; the margin is revenue − min_roi × spend
UNCROWDED = 5  # up to so many subcampaigns, as in the paper's markets, errors were seen to cancel


class Posterior(NamedTuple):
    """The expected day's clicks and spend at each bid, and how unsure the model is of them, without the day's noise.

    Each is (subcampaigns, bids), padded like `Campaign.bid_table`.
    """

    clicks: Floats
    clicks_sd: Floats
    spend: Floats
    spend_sd: Floats


class CommonErrors(Protocol):
    """Errors that subcampaigns have in common, in full. Tables are (curves, subcampaigns, bids)."""

    def covariance(self, action: Ints) -> Floats:
        """Of each cell with its curve's total at `action`. The cells of `action` add up to that total's variance."""

    def variance(self) -> Floats:
        """Of each cell alone."""


class JointPosterior(NamedTuple):
    """What bounds on totals need. Each is (curves, subcampaigns, bids), in money."""

    mean: Floats
    variance: Floats  # of errors that are independent between subcampaigns
    shared_sd: Floats  # of errors that add up
    common: CommonErrors | None = None


class Model(Protocol):
    """Built as `model(campaign)`. It may also have `forget(factor)` and `sample(rng)`; see docs/your-model.md."""

    def update(self, observation: Observation) -> None: ...

    def posterior(self) -> Posterior | JointPosterior: ...


def posterior_of(model: Model, campaign: Campaign) -> Posterior:
    """The model's posterior, checked."""
    return _checked(model.posterior(), model, campaign)


def joint_posterior_of(model: Model, campaign: Campaign) -> JointPosterior:
    """The model's posterior in money. Where it gives no more than a `Posterior`, all errors count as independent."""
    given = model.posterior()
    if isinstance(given, JointPosterior):
        return given
    posterior, value, floor = _checked(given, model, campaign), campaign.value_per_click[:, None], campaign.min_roi
    revenue, revenue_variance = value * posterior.clicks.clip(0), (value * posterior.clicks_sd) ** 2
    spend, spend_variance = posterior.spend.clip(0), posterior.spend_sd**2
    mean = np.array([revenue, spend, revenue - floor * spend])
    variance = np.array([revenue_variance, spend_variance, revenue_variance + floor**2 * spend_variance])
    return JointPosterior(mean, variance, np.zeros_like(mean))


def draw_from(model: Model, posterior: Posterior, rng: np.random.Generator) -> Floats:
    """Clicks and spend, shape (2, subcampaigns, bids). Without the model's `sample`, each curve moves as a whole."""
    if hasattr(model, "sample"):
        return np.asarray(model.sample(rng))
    shocks = rng.standard_normal((2, len(posterior.clicks), 1))
    return np.array([posterior.clicks, posterior.spend]) + shocks * [posterior.clicks_sd, posterior.spend_sd]


def crowding(subcampaigns: int) -> float:
    """How far errors are taken to add up, not cancel: 0 among a few subcampaigns, and toward 1 among very many."""
    return max(1 - math.sqrt(UNCROWDED / subcampaigns), 0.0)


def _checked(posterior: Any, model: Model, campaign: Campaign) -> Posterior:
    """A copy that is 0 at a pause, and padded, whatever the model put there."""
    who, shape = f"the model {type(model).__name__}", campaign.bid_table.shape
    if not isinstance(posterior, Posterior):
        raise SafeBidError(f"{who} must return a safebid_agents.Posterior, and gave {type(posterior).__name__}")
    tables = np.empty((len(posterior), *shape))
    for table, name, given in zip(tables, Posterior._fields, posterior, strict=True):
        values = checks.floats(f"{name} from {who}", given.detach() if hasattr(given, "detach") else given)
        if values.shape != shape:
            raise SafeBidError(f"{who} gave {name} of shape {values.shape}; it must be {shape}, as campaign.bid_table")
        table[:] = values
    tables[:, campaign.bid_table[:, 0] == 0, 0] = 0.0
    tables = fill_padding(campaign, tables)
    if not np.isfinite(tables).all() or tables[1::2].min() < 0:
        for name, table in zip(Posterior._fields, tables, strict=True):
            checks.refuse_cells(f"{who}: {name}", ~np.isfinite(table), "is NaN or infinite")
            checks.refuse_cells(f"{who}: {name}", (table < 0) & name.endswith("_sd"), "is negative")
    return Posterior(*tables)
