"""The daily round that the paper's agents share (its Algorithm 1), with rules for the days it leaves open."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safebid_agents.base import ZooAgent
from safebid_agents.models.choice import Builder, chosen_model
from safebid_agents.models.paper.compiled import CompiledModel
from safebid_agents.models.paper.model import PaperModel
from safebid_agents.models.paper.prior import Prior, checked_prior
from safebid_agents.models.randomness import OwnRandomness
from safebid_agents.observations import Day
from safebid_agents.posterior import Posterior, posterior_of
from safebid_agents.solving import SOLVERS, Solver, Tables, best_action, pauses_all, small_bids
from safebid_agents.zoo.paper.probing import Probing
from safebid_gym import Campaign, SafeBidError
from safebid_gym.errors import unknown_name
from safebid_gym.internal import checks
from safebid_gym.internal.checks import Ints
from safebid_gym.spaces import Observation

OPENING_SHARES = (0.01, 0.02, 0.04)  # of each top bid
STUCK_RULES = ("probe", "repeat")


class GPAgent(ZooAgent):
    """Estimate the curves, turn them into tables, and play the solver's answer. Subclasses say how, in `tables`.

    Args:
        prior: a `Prior` with fixed hyperparameters. By default they are fitted by the marginal likelihood of the
            agent's own data: daily at first, and at most 32 days apart later.
        opening: the bids of the first days: per day, one number or one per subcampaign. By default three days at 1%, 2%
            and 4% of the top bid, cut short once a day spends over half the budget.
        default_bids: bids known to be safe, as the paper assumes. They are played on the first three days, and when
            only pausing is feasible.
        when_stuck: what to do, without `default_bids`, when only pausing is feasible, since a paused agent learns
            nothing. "probe" plays the smallest opening bids on the 1st, 2nd, 4th, 8th... such day, and pauses on the
            others. A probe that paid is repeated at once, and so is one that won nothing, 30% higher. "repeat" plays
            yesterday's bids, as the paper's authors do.
        solver: "exact" is `solve`, to a gap of 1e-4 where little effort proves it. "grid" is the paper's program. It
            may also be a function like them.
        kernel: a GPyTorch kernel in place of the squared-exponential. Of a list, each curve takes the most probable.
        model: by default, one GPyTorch `ExactGP`, batched over curves and subcampaigns. "compiled" is the same model
            with a grid of hyperparameters, and several times faster. "gpytorch" also fits those of your `kernel`. For
            all three, `agent.model.to_gpytorch()` returns the `ExactGP`. It may also be a model of your own.
    """

    def __init__(
        self,
        campaign: Campaign,
        seed: int = 0,
        *,
        prior: Prior | None = None,
        opening: Sequence[ArrayLike] | None = None,
        default_bids: ArrayLike | None = None,
        when_stuck: str = "probe",
        solver: str | Solver = "exact",
        kernel: Any = None,
        model: Any = None,
    ) -> None:
        if prior is not None and kernel is not None:
            raise SafeBidError("prior fixes a squared-exponential kernel, so it cannot go with kernel")
        if prior is not None and model not in (None, "compiled"):
            raise SafeBidError("prior belongs to the paper's own model, so it cannot go with model")
        if when_stuck not in STUCK_RULES:
            raise unknown_name("when_stuck", when_stuck, STUCK_RULES)
        if not callable(solver) and str(solver) not in SOLVERS:
            raise unknown_name("solver", solver, SOLVERS)
        super().__init__(campaign)
        prior = None if prior is None else checked_prior(prior)
        self._randomness = OwnRandomness(seed)
        models: dict[str | None, Builder] = {
            None: partial(PaperModel, campaign, prior),
            "compiled": partial(CompiledModel, campaign, prior),
        }
        with self._randomness:
            self.model = chosen_model(campaign, model, kernel, models)
        self._solver, self._when_stuck = solver if callable(solver) else SOLVERS[solver], when_stuck
        self._default = None if default_bids is None else campaign.nearest_action(default_bids)
        self._opening = self._opening_actions(opening)
        self._ramps = opening is None and default_bids is None
        self._yesterday: Ints | None = None
        self._probing = Probing(OPENING_SHARES[0] * campaign.bid_table[:, -1], spacing=2)
        self._days, self._last_spend = 0, 0.0
        self._stuck_today: bool | None = None  # None until `act` has solved for today
        self._follow_limits()

    @abstractmethod
    def tables(self, posterior: Posterior, day: int) -> Tables:
        """Today's tables. `day` counts from 1 after the opening."""

    def limits(self) -> tuple[float, float]:
        """The budget and the ROI floor that the solver is given."""
        return self.campaign.budget, self.campaign.min_roi

    def _choose(self, observation: Observation) -> Ints:
        if self._days < len(self._opening):
            return self._opening[self._days].copy()
        with self._randomness:
            tables = self.tables(posterior_of(self.model, self.campaign), self._days - len(self._opening) + 1)
        action = best_action(self.campaign, tables, *self.limits(), self._solver)
        self._stuck_today = action is None or pauses_all(self.campaign, action)
        return self._fallback() if action is None or self._stuck_today else action

    def _learn(self, day: Day, observation: Observation) -> None:
        action = self.campaign.nearest_action(day.bids)
        if self._stuck_today is None and self._days >= len(self._opening) and day["day"].max() > 0:
            # In a history that is fed without `act`, the bids show which days were probes and pauses.
            self._stuck_today = np.array_equal(action, self._fallback())
        if self._stuck_today:
            self._probing.played(self.campaign, day)
        with self._randomness:
            self.model.update(day)
        self._days, self._yesterday = self._days + 1, action
        self._stuck_today, self._last_spend = None, day.spend.sum()
        self._end_costly_opening()

    def _follow_limits(self) -> None:
        if self._solver is SOLVERS["grid"] and self.campaign.budget == math.inf:
            raise SafeBidError('solver="grid" divides the budget into steps, so it needs a finite one; use "exact"')
        self._end_costly_opening()

    def _end_costly_opening(self) -> None:
        if self._ramps and self._last_spend > self.limits()[0] / 2:
            del self._opening[self._days :]

    def _opening_actions(self, opening: Any) -> list[Ints]:
        if opening is None:
            default = self._default
            return [small_bids(self.campaign, share) if default is None else default for share in OPENING_SHARES]
        if isinstance(opening, str) or not hasattr(opening, "__len__"):
            raise SafeBidError(f"opening must be a list with the bids of each opening day, got {opening!r}")
        checks.whole_number("the number of opening days", len(opening), least=0, most=self.campaign.days + 100)
        return [self.campaign.nearest_action(bids) for bids in opening]

    def _fallback(self) -> Ints:
        if self._default is not None:
            return self._default.copy()
        if self._when_stuck == "repeat" and self._yesterday is not None:
            return self._yesterday.copy()
        probe = self._probing.bids(self.campaign)
        return self.campaign.nearest_action(0.0) if probe is None else probe
