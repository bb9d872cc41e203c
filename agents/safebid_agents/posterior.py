"""The least that any model offers: the means and standard deviations of its curves."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from safebid_agents.tables import fill_padding
from safebid_gym import Campaign, SafeBidError
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats
from safebid_gym.spaces import Observation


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


class Model(Protocol):
    """Built as `model(campaign)`. It may also have `forget(factor)` and `sample(rng)`; see docs/your-model.md."""

    def update(self, observation: Observation) -> None: ...

    def posterior(self) -> Posterior: ...


def posterior_of(model: Model, campaign: Campaign) -> Posterior:
    """The model's posterior, checked."""
    return _checked(model.posterior(), model, campaign)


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
