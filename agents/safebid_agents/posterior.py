"""The seam between models and rules: what a model offers, and what a rule may ask of it."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from safebid_agents.tables import fill_padding
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation

REVENUE, SPEND, MARGIN = range(3)  # a `MoneyPosterior`'s curves; the margin is revenue − min_roi × spend


class Posterior(NamedTuple):
    """What a model believes of the average day at each bid. The day's own noise is not in it.

    Each table has the shape of `Campaign.bid_table`. Values at a bid of 0, and past the end of a short grid, are not
    used. A wrong shape, a NaN or a negative sd raises a `SafeBidError` that names the model and the place.

    Attributes:
        clicks: the expected clicks.
        clicks_sd: how unsure the model is of them, as a standard deviation.
        spend: the expected spend.
        spend_sd: how unsure the model is of that.

    Examples:
        >>> from safebid_agents import agent_factory
        >>> from safebid_gym import evaluate
        >>> class Guess:  # of clicks and spend in proportion to the bid, give or take a tenth
        ...     def __init__(self, campaign):
        ...         self.clicks, self.spend = 1200 * campaign.bid_table, 100 * campaign.bid_table
        ...
        ...     def update(self, observation):
        ...         pass
        ...
        ...     def posterior(self):
        ...         return Posterior(self.clicks, self.clicks / 10, self.spend, self.spend / 10)
        >>> evaluate(agent_factory("gp-greedy", model=Guess), seeds=1).runs["budget_violation_rate"].tolist()
        [0.0]
    """

    clicks: Floats
    clicks_sd: Floats
    spend: Floats
    spend_sd: Floats


class Curves(NamedTuple):
    """What a curve model knows of the average day's clicks and spend. Each ends in (2, subcampaigns, bids).

    An error is a sum of independent sources. Each source says how far one standard deviation of it moves each cell.
    """

    mean: Floats
    own: Floats  # (sources, ...): each subcampaign has its own draw of these, so they mostly cancel in a total
    shared: Floats  # (sources, ...): all have the same draw, so they add up
    noise: Floats  # (sources, ...): how a single day strays from the average one
    rough: float = 0.0  # the chance that the curves have steps or kinks


class Values(NamedTuple):
    """What a click is worth. Each array has an entry per subcampaign, and the errors are shares of the mean."""

    mean: Floats
    own_sd: Floats
    shared_sd: Floats
    lag: Floats | None = None  # where values are learned: the share of sales known 0, 1, 2... days after their click
    noise: float = 0.0  # and the variance of one click's revenue, over its squared mean

    @property
    def sd(self) -> Floats:
        """The standard deviation of each value, in money."""
        return self.mean * np.hypot(self.own_sd, self.shared_sd)


class MoneyPosterior(NamedTuple):
    """A posterior in money. Each table ends in the axes (revenue, spend and margin; subcampaigns; bids)."""

    mean: Floats
    variance: Floats  # of the errors that are each subcampaign's own
    shared: Floats  # (sources, ...), as in `Curves`
    values: Values
    rough: float = 0.0

    def scaled(self, more_revenue: Any, more_spend: Any, min_roi: float) -> "MoneyPosterior":
        """A copy with revenue and spend multiplied by factors: numbers, or a column with one per subcampaign."""

        def of_means(tables: Floats) -> Floats:
            revenue = more_revenue * tables[..., REVENUE, :, :]
            spend = more_spend * tables[..., SPEND, :, :]
            return np.stack([revenue, spend, revenue - min_roi * spend], axis=-3)

        of_revenue, of_spend, of_margin = self.variance
        of_both = more_revenue * more_spend * (of_revenue + min_roi**2 * of_spend - of_margin)
        of_revenue = more_revenue**2 * of_revenue
        of_spend = more_spend**2 * of_spend
        variance = np.array([of_revenue, of_spend, (of_revenue + min_roi**2 * of_spend - of_both).clip(0)])
        return self._replace(mean=of_means(self.mean), variance=variance, shared=of_means(self.shared))


class Model(Protocol):
    """Built as `model(campaign)`. It may also have `forget(factor)` and `sample(rng)`; see docs/your-model.md."""

    def update(self, observation: Observation) -> None: ...

    def posterior(self) -> Posterior: ...


def posterior_of(model: Model, campaign: Campaign) -> Posterior:
    """The model's posterior, checked."""
    return _checked(model.posterior(), model, campaign)


def in_money(curves: Curves, values: Values, min_roi: float) -> MoneyPosterior:
    def priced(tables: Floats) -> Floats:
        revenue = values.mean[:, None] * tables[..., 0, :, :]
        spend = tables[..., 1, :, :]
        return np.stack([revenue, spend, revenue - min_roi * spend], axis=-3)

    mean = priced(curves.mean)
    variance = (priced(curves.own) ** 2).sum(axis=0)
    shared = priced(curves.shared)
    if values.own_sd.any():
        by_value = mean[REVENUE] * np.array([1.0, 0.0, 1.0])[:, None, None]
        variance += (by_value**2 + variance[REVENUE] * (by_value != 0)) * values.own_sd[:, None] ** 2
        shared = np.concatenate([shared, [by_value * values.shared_sd[:, None]]])
    return MoneyPosterior(mean, variance, shared, values, curves.rough)


def draw_from(model: Model, posterior: Posterior, rng: np.random.Generator) -> Floats:
    """Clicks and spend, shape (2, subcampaigns, bids). Without the model's `sample`, each curve moves as a whole."""
    if hasattr(model, "sample"):
        return np.asarray(model.sample(rng))
    shocks = rng.standard_normal((2, len(posterior.clicks), 1))
    return np.array([posterior.clicks, posterior.spend]) + shocks * [posterior.clicks_sd, posterior.spend_sd]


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
