"""A model and a rule, having replayed an account's history."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from safebid_advice import grids
from safebid_advice.account import Account
from safebid_advice.values import checked_values, values_per_click
from safebid_agents.models.kernels import Shape
from safebid_agents.models.mixture.model import MixtureModel
from safebid_agents.models.mixture.shapes import shapes_around
from safebid_agents.models.pooled.model import CURVE_DAYS, PooledModel, mean_bids
from safebid_agents.observations import Day
from safebid_agents.posterior import REVENUE, JointPosterior
from safebid_agents.rules.bounds import Bounds
from safebid_agents.rules.calibration import Calibration
from safebid_agents.rules.certified import CertifiedRule, Parts, constant, pooled_parts
from safebid_agents.rules.forecast import Forecast
from safebid_agents.tables import grid_cells
from safebid_gym import Campaign
from safebid_gym.errors import unknown_name
from safebid_gym.internal.checks import Floats, Ints

# The kernels measure bids against a top bid, which an account does not have. It is set well above the highest tried,
# and two more kernels stand for curves that level off far below that.
TOP = 6.0
REACH = 1.5
EARLY_SHAPES = (Shape("smooth", knee=0.06, length=0.8), Shape("smooth", knee=0.08, length=0.5, steepness=3))
WORTH_EXPLORING = 0.08  # people want their bids certified, so that is given up less readily than by an agent
OPTIMISM = 0.7  # standard deviations added to the objective
OPTIMISTIC_DAYS = 20  # past these, optimism fades as 1 / days
FEW_CLICKS = 5.0  # a day, for the median subcampaign: below this, counts are far from normal
MANY_SUBCAMPAIGNS = 30  # from so many on, they teach each other more than each learns alone


class Learner(ABC):
    """Its campaign is one day long, so `risk` is tomorrow's.

    Its grids hold multiples of `step`, the bids played, those to be `covered`, and the `included` ones if in reach.
    """

    name: str
    surprise = 0.5  # of the rise between tried bids, as a standard deviation

    def __init__(
        self,
        account: Account,
        budget: float,
        min_roi: float,
        *,
        step: float,
        value_per_click: Any,
        memory: float | None,
        risk: float = 0.5,
        top: float = TOP,
        covered: Floats,
        included: Floats | None = None,
    ) -> None:
        self.account, self.step, self._memory, self._risk = account, step, memory, risk
        highest = np.max([account.bids.max(axis=0), account.today, covered], axis=0)
        within = covered if included is None else np.where(included <= REACH * highest, included, covered)
        extra = np.array([account.today, covered, within, top * highest + 2 * step])
        bids = [
            grids.grid(step, REACH * most + step, sites, more)
            for most, sites, more in zip(highest, self._sites(), extra.T, strict=True)
        ]
        self.values, self.value_sd = self._learn(
            Campaign(bids, min_roi, budget, 1, 1.0, account.names), value_per_click
        )
        self.campaign = Campaign(bids, min_roi, budget, 1, self.values, account.names)

    @cached_property
    def rule_and_bounds(self) -> tuple[CertifiedRule, Bounds]:
        return self._on(self.campaign)

    def forecast(self, bids: Floats) -> Forecast:
        bounds = self.bounds_at(bids[None])
        return bounds.forecast(bounds.campaign.nearest_action(bids))

    def bounds_at(self, bids: Floats) -> Bounds:
        """For any bids, of shape (days, subcampaigns): those that the grids lack are added to them."""
        if all(grid_cells(self.campaign, day).min() >= 0 for day in bids):
            return self.rule_and_bounds[1]
        columns = zip(self.campaign.bids, bids.T, strict=True)
        wider = [np.union1d(grid, [grids.tidy(bid) for bid in own]) for grid, own in columns]
        return self._on(self.campaign.replace(bids=wider))[1]

    def _on(self, campaign: Campaign) -> tuple[CertifiedRule, Bounds]:
        parts = self._parts()
        parts.trap.in_sight, parts.worth_exploring = _without_roi_doubt, WORTH_EXPLORING
        # An agent takes dozens of steps into the unknown, and must expect a cliff at one. This is one step.
        parts.calibration = partial(Calibration, step=0.0, scale=self.surprise)
        rule = CertifiedRule(campaign, self._risk, self._value_doubt(), parts)
        for _, day in self._days():
            rule.observe(day)
        rule.progress.last = campaign.nearest_action(self.account.today)
        bounds = rule.bounds(self._posterior(campaign))
        below_the_top = campaign.bid_table < campaign.bid_table[:, -1:]
        return rule, replace(bounds, allowed=bounds.allowed & below_the_top)

    def _days(self) -> Iterator[tuple[int, Day]]:
        """Each day, after the number of days since the one before."""
        account, outcomes = self.account, self.account.outcomes()
        for index, gap in enumerate(np.diff(account.days, prepend=account.days[0])):
            number = np.array([float(account.days[index])])
            yield gap, Day({key: table[index] for key, table in outcomes.items()}, bids=self._played[index], day=number)

    def _teach(self, model: MixtureModel | PooledModel) -> None:
        for gap, day in self._days():
            if self._memory is not None:
                model.forget(0.5 ** (gap / self._memory))
            model.update(day)

    @cached_property
    def _played(self) -> Floats:
        return self.account.bids

    def _value_doubt(self) -> Floats | float:
        """What the rule must add for unsure values, where the model's posterior leaves it out."""
        return 0.0

    @abstractmethod
    def _sites(self) -> list[Floats]:
        """Per subcampaign, the bids played that its grid must hold."""

    @abstractmethod
    def _learn(self, campaign: Campaign, value_per_click: Any) -> tuple[Floats, Floats]:
        """Learn what does not depend on the grids. Returns the values per click, and their standard deviations."""

    @abstractmethod
    def _parts(self) -> Parts: ...

    @abstractmethod
    def _posterior(self, campaign: Campaign) -> JointPosterior: ...


class JointLearner(Learner):
    name = "joint"

    @cached_property
    def _played(self) -> Floats:
        return np.column_stack([grids.merged(column, self.step) for column in self.account.bids.T])

    def _sites(self) -> list[Floats]:
        return [np.unique(column) for column in self._played.T]

    def _learn(self, campaign: Campaign, value_per_click: Any) -> tuple[Floats, Floats]:
        return values_per_click(self.account, value_per_click, self._memory)

    def _value_doubt(self) -> Floats:
        return self.value_sd

    def _parts(self) -> Parts:
        optimism = OPTIMISM * min(OPTIMISTIC_DAYS / len(self.account.days), 1.0)
        return Parts(optimism=partial(constant, optimism))

    def _posterior(self, campaign: Campaign) -> JointPosterior:
        model = MixtureModel(campaign, lambda level: shapes_around(level) + EARLY_SHAPES)
        self._teach(model)
        return model.posterior()


class PooledLearner(Learner):
    name = "pooled"
    surprise = 0.1  # this model has learned from the account itself how far keywords stray at new bids

    def _sites(self) -> list[Floats]:
        return [np.empty(0)] * len(self.account.names)

    def _learn(self, campaign: Campaign, value_per_click: Any) -> tuple[Floats, Floats]:
        account, given = self.account, checked_values(self.account, value_per_click)
        guess = account.outcomes()["revenue"].sum() / account.clicks.sum() if given is None else given
        campaign = campaign.replace(value_per_click=guess, values_known=given is not None)
        usual = mean_bids(account.bids[-CURVE_DAYS:].T, campaign.bid_table[:, -2] / REACH)
        self.model = PooledModel(campaign, usual_bids=usual, by_click_day=True, settled_days=account.settled_days)
        self._teach(self.model)
        return self.model.values()

    def _parts(self) -> Parts:
        return pooled_parts()

    def _posterior(self, campaign: Campaign) -> JointPosterior:
        return self.model.posterior_on(campaign)


LEARNERS: dict[str, type[Learner]] = {"joint": JointLearner, "pooled": PooledLearner}


def choose_learner(account: Account, model: str) -> tuple[type[Learner], str]:
    """The learner that `model` names, or that suits the history; and a note that says which."""
    if model not in ("auto", *LEARNERS):
        raise unknown_name("model", model, ["auto", *LEARNERS])
    count, clicks = len(account.names), np.median(account.clicks.sum(axis=0) / (account.bids > 0).sum(axis=0))
    # Only the pooled model has a prior for slopes that the history does not show.
    suited = "pooled" if clicks < FEW_CLICKS or count >= MANY_SUBCAMPAIGNS or not account.varied().any() else "joint"
    facts = f"subcampaigns {count:,}, median clicks a day {clicks:.3g}"
    if model == "auto":
        return LEARNERS[suited], f"the {suited} model suits this history ({facts}); --model overrides that"
    return LEARNERS[model], f"the {model} model is used, as asked ({facts})"


def _without_roi_doubt(bounds: Bounds, last: Ints) -> Ints | None:
    """Certification is given up only for what the ROI bound costs, not for what the budget's does."""
    return replace(bounds, roi_width=0.0).best(bounds.mean[REVENUE], last)
