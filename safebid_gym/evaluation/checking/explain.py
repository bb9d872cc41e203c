"""`explain`: why one run lost what it did."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from safebid_gym.env import SafeBidEnv
from safebid_gym.errors import AgentError, SafeBidError
from safebid_gym.evaluation.checking.market_check import warn_of_contradictions
from safebid_gym.evaluation.reporting.losses import losses_of
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.evaluation.running.entrants import named_agents
from safebid_gym.evaluation.running.episode import Failure, play
from safebid_gym.evaluation.running.trial import Trial, plain
from safebid_gym.evaluation.storing.folder import run_table
from safebid_gym.internal import checks
from safebid_gym.internal.text import format_table, printable
from safebid_gym.scenarios.registry import ScenarioLike, load_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEANINGS = {
    "opening": "safe days before it first came near its later level",
    "headroom": "the unused part of the limits",
    "allocation": "better bids, as far from the limits as its own",
    "violations": "days that broke a limit, and so count for nothing",
}


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """What `explain` returns. Printing it gives a table.

    Attributes:
        losses: `opening`, `headroom`, `allocation` and `violations`, as shares of the optimum's revenue. They sum to 1
            less the safe revenue share.
        days: the run's days, as in `Results.days`.
    """

    losses: dict[str, float]
    days: pd.DataFrame
    _env: SafeBidEnv  # after the run's last day

    def figure(self) -> "Figure":
        """The bids played over the true curves and the optimum, and each day against the limits, in Matplotlib."""
        from safebid_gym.evaluation.checking.explain_figure import draw_run

        return draw_run(self._env, self.days, self.losses, self._title())

    def to_dict(self) -> dict[str, Any]:
        """`agent`, `scenario`, `seed`, `safe_revenue_share` and `losses`, ready for JSON."""
        run = self.days.iloc[0][["agent", "scenario", "seed"]].to_dict()
        return dict(plain(run | {"safe_revenue_share": 1 - sum(self.losses.values()), "losses": self.losses}))

    def __repr__(self) -> str:
        rows = [[name, MEANINGS[name], f"{loss:.3f}"] for name, loss in self.losses.items()]
        return f"{self._title()}\n{format_table(['lost to', 'that is', 'share'], rows, left=2)}"

    def _title(self) -> str:
        run = self.days.iloc[0]
        share = 1 - sum(self.losses.values())
        result = f"a safe revenue share of {share:.3f}"
        if not self.days["optimum_revenue"].any():
            result = "only a pause keeps the limits, so there are no shares"
        return printable(f"{run['agent']} on {run['scenario']}, seed {run['seed']}: {result}")


def explain(
    agent: str | Factory | dict[str, str | Factory], scenario: ScenarioLike = "budget-bound", seed: int = 0
) -> Explanation:
    """Play the run that `evaluate` and `bench` play under this seed, and say where it lost to the optimum.

    A day that broke a limit loses the whole of its optimum, to `violations`. The `opening` has what was lost on safe
    days before the first that earned 90% of the agent's later level: the median of its safe days in the second half.

    Every other day lay some share inside its nearer limit. `allocation` is what the best bids would have earned beyond
    the agent's, with both limits tightened by that share. `headroom` is the rest, and is at least what raising all of
    the agent's bids alike would have gained within the limits. Under a period, each period counts as one day.

    Args:
        agent: a name or any callable `(campaign, seed=...) -> Agent`, or a dict from one label to either.
        scenario: a name, `module:name`, a TOML file or a `Scenario`.
        seed: the run's seed.

    Raises:
        AgentError: the run failed.

    Examples:
        >>> why = explain("fixed", "budget-bound")
        >>> max(why.losses, key=why.losses.get), round(sum(why.losses.values()), 2)
        ('headroom', 0.1)
    """
    agents = named_agents(agent)
    if len(agents) != 1:
        raise SafeBidError(f"explain takes one agent, got {len(agents)}")
    (seed,) = checks.seeds([seed])
    trial = Trial(*agents[0], load_scenario(scenario), explained=True)
    env = SafeBidEnv(trial.scenario.for_seed(seed))
    outcome = play(env, trial, seed)
    if isinstance(outcome, Failure):
        raise AgentError(f"{outcome}\n\n{outcome.traceback}")
    days = run_table(trial, seed, outcome).to_pandas()
    warn_of_contradictions([trial], days)
    return Explanation(losses_of(days).iloc[0].to_dict(), days, env)
