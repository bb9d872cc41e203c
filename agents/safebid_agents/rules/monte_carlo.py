"""The rule of `gcb-auto`: the solver proposes bids, and draws from the model say what each proposal is worth."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_ndtr, ndtri

from safebid_agents.beliefs import TINY, Beliefs
from safebid_agents.rules.limits import Limits, limits_of
from safebid_agents.rules.outlook import Outlook, within_reach
from safebid_gym import Campaign
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.spaces import Observation

DEFAULT_RISK = 0.2
DRAWS = 128
DISTANCES = (0.8, 1.4, 1.9, 2.5)  # from the limits, in standard deviations, at which the solver is asked for bids
# Sixteen outcomes of two independent standard normals, spread evenly.
OUTCOMES = ndtri((np.array([np.arange(16), (7 * np.arange(16) + 3) % 16]) + 0.5) / 16)


@dataclass(frozen=True, kw_only=True)
class MonteCarloRule:
    """Plays the proposal with the highest expected utility. docs/gcb-auto.md has the formula.

    A rule is any callable `(model, campaign, observation, rng) -> action`. The defaults were tuned on the suite's dev
    split, and docs/results/ablations.md has what each is worth.

    Args:
        risk: as for `gcb-auto`. A lower one raises the `penalty`.
        penalty: what a violation costs besides its own day's revenue, as a share of the revenue at stake.
        fine: what a large violation costs on top, times the square of its size in budgets or in floors.
        stake: the revenue at stake is that of the best safe proposal, but at least this share of what the day's spend
            must earn.
        horizon: the number of days over which the value of information is counted.
        optimism: the standard deviations that are added to each bid's revenue on the first day. They fade to 0.
        signal: the cost of a day that is too small to be told from its noise. It fades likewise.
        start: the first day's bids are chosen around this share of the usual bids.
        period_caution: under a period, the power of the probability of keeping the floor by which revenue is weighed.
    """

    risk: float = DEFAULT_RISK
    penalty: float = 0.7
    fine: float = 3.0
    stake: float = 0.25
    horizon: float = 3.0
    optimism: float = 0.2
    signal: float = 0.5
    start: float = 0.06
    period_caution: float = 1.6

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.number(name, value, positive=name in ("risk", "start"))
        checks.number("risk", self.risk, below=1)

    def __call__(self, model: Beliefs, campaign: Campaign, observation: Observation, rng: np.random.Generator) -> Ints:
        limits = limits_of(model, campaign, observation)
        if not limits.budget:
            return np.zeros(campaign.n_subcampaigns, np.int64)
        outlook = Outlook(model, campaign, within_reach(model, campaign, self.start), DRAWS, rng)
        # A limit that no bid comes near acts as one that is far away, so that all sums stay finite.
        most_revenue, most_spend = outlook.typical.max(axis=2).sum(axis=1) + TINY
        limits = limits._replace(budget=min(limits.budget, 100 * most_spend))
        limits = limits._replace(min_roi=max(limits.min_roi, 1e-6 * most_revenue / most_spend))
        # An agent that outlives its campaign is taken to begin another.
        days_left = campaign.days - max(model.days_seen - campaign.past_days, 0) % campaign.days
        bonus = self.optimism * days_left / campaign.days * outlook.revenue_sd()

        choices = self._proposals(outlook, limits, bonus)
        revenue, spend = outlook.of(outlook.drawn, choices).sum(axis=2)  # each (proposals, draws)
        bonus = bonus[outlook.rows, choices].sum(axis=1)
        of_spend, of_roi, of_sales = model.noise(*outlook.of(outlook.typical, choices)).T
        noise = np.array([of_spend, of_roi + of_sales])
        if limits.share is None:
            logs = _logs(revenue, spend, limits)
            worth, best = self._of_a_day(revenue, spend, logs, bonus, limits)
            days = min(self.horizon, days_left - 1)
            if days:
                worth += days * limits.budget * limits.min_roi * self._once_seen(logs, noise / self.horizon)
        else:
            worth, best = self._of_a_period(revenue, spend, bonus, limits)

        # Looking a few days ahead sees no gain in bids whose outcome is still lost in the noise. A pause shows least,
        # and costs more the longer it lasts.
        blindness, runs = np.log1p(noise.sum(axis=0)), spend[:, 0] > 0
        blindness[~runs] = blindness[runs].max(initial=0.0) + 1 + min(model.days.idle, 1e6)
        worth -= self.signal * best * days_left / campaign.days * blindness
        return outlook.action(choices[worth.argmax()])

    @property
    def _caution(self) -> float:
        """1 at the default risk, and 4.4 at a risk of 0.01."""
        return math.log2(1 + DEFAULT_RISK / self.risk)

    def _proposals(self, outlook: Outlook, limits: Limits, bonus: Floats) -> Ints:
        revenue, spend = outlook.typical
        hopeful = revenue + bonus
        # All bids moved by one step. These need no solver, so there is always a proposal.
        found: list[Ints | None] = [np.full(len(revenue), column) for column in range(revenue.shape[1])]
        spreads, around = outlook.spreads(limits.min_roi), limits.best(revenue, revenue, spend)
        around = outlook.here if around is None else around
        for distance in DISTANCES:
            margins = limits.at_distance(spreads.around(around), distance * self._caution**0.25)
            found += [limits.best(objective, revenue, spend, margins) for objective in (hopeful, revenue)]
            if found[-1] is not None and found[-1].any():
                around = found[-1]
        most_margin = limits._replace(min_roi=0.0).best(hopeful - limits.min_roi * spend, revenue, spend, margins)
        found += [most_margin, *outlook.single_raises(around)]
        return np.unique([choice for choice in found if choice is not None], axis=0)

    def _of_a_day(
        self, revenue: Floats, spend: Floats, logs: Floats, bonus: Floats, limits: Limits
    ) -> tuple[Floats, float]:
        """Each proposal's expected utility today, and what a day could earn if the curves were known."""
        of_budget, of_floor = np.expm1(logs.clip(max=1.8))
        excess = np.maximum(of_budget, -of_floor).clip(0)
        is_safe = excess == 0
        best = float((revenue * is_safe).max(axis=0).mean())
        at_stake = np.maximum(best, self.stake * limits.min_roi * np.minimum(spend, limits.budget))
        cost = at_stake * (self.penalty * self._caution * ~is_safe + excess + self.fine * excess**2)
        return ((revenue + bonus[:, None]) * is_safe - cost).mean(axis=1), best

    def _once_seen(self, logs: Floats, noise: Floats) -> Floats:
        """The knowledge gradient: what the best proposal will be worth, once each one's two totals have been seen.

        It is in units of budget × floor, and takes the logs as jointly normal.
        """
        centre = logs.mean(axis=-1)
        errors = logs - centre[..., None]
        covariance = errors @ errors.mT / DRAWS
        variance = np.einsum("kpp->kp", covariance)
        pull = covariance / np.sqrt(variance + noise + 1e-9)[..., None]  # (2, played, proposals)
        spend, roi = centre[:, None, None] + OUTCOMES[..., None, None] * pull[:, None]
        spend_sd, roi_sd = np.sqrt((variance[:, None] - pull**2).clip(1e-8))
        safety = expit(-1.7 * spend / spend_sd) * expit(1.7 * roi / roi_sd)  # close to the normal's, and faster
        worth = np.exp((spend.clip(max=0) + roi).clip(max=100)) * (safety - self.penalty * self._caution * (1 - safety))
        return worth.max(axis=-1).clip(0).mean(axis=0)

    def _of_a_period(self, revenue: Floats, spend: Floats, bonus: Floats, limits: Limits) -> tuple[Floats, float]:
        """As `_of_a_day`. The utility is the log of the period's revenue, times a power of its chance to count."""
        lasting = limits.lasting(spend)
        margin = (revenue - limits.min_roi * spend) * lasting
        earned = limits.earned + ((revenue + bonus[:, None]) * lasting).mean(axis=1) + TINY
        log_chance = log_ndtr(limits.distance(margin.mean(axis=1), margin.std(axis=1)).clip(-1e3, 1e3))
        best = float((revenue * lasting * (margin > limits.owed)).max(axis=0).mean())
        return earned.max() * (np.log(earned) + self.period_caution * self._caution * log_chance), best


def _logs(revenue: Floats, spend: Floats, limits: Limits) -> Floats:
    """The logs of the spend over the budget, and of the ROI over the floor. A pause keeps both limits."""
    spend = np.maximum(spend / limits.budget, 1e-12)
    return np.log([spend, np.maximum(revenue / limits.budget / limits.min_roi, 2e-12) / spend])
