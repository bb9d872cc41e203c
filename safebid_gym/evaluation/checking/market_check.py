"""Checking a market of the user's: when asked, and when a run's totals cast doubt on it."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.running.trial import Trial
from safebid_gym.internal import checks
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Ints
from safebid_gym.internal.seeding import env_generator
from safebid_gym.markets.base import checked_expected
from safebid_gym.markets.checker import TOLERANCE, check_samples
from safebid_gym.markets.table import TableMarket
from safebid_gym.scenarios import Scenario
from safebid_gym.scenarios.registry import ScenarioLike, load_scenario

TOTALS = ("revenue", "spend")
SUSPECT = 3.0  # standard errors between a run's observed and expected totals


class MarketWarning(RuntimeWarning):
    """A market's samples contradict its expected values, so its scores mean nothing."""


def check_market(scenario: ScenarioLike, seed: int = 0) -> None:
    """Test a market's samples against its expected values, by which agents are scored.

    It first tries every bid on the first day. It then plays about 3,000 days at the most suspect bids and at random
    ones: at the campaign's start, middle and end, and with the other subcampaigns' bids low and high. So `sample` gets
    its days in order, but with gaps. An error under 3% passes, and so does one that the market's noise hides. A sound
    market is refused in about one check in a thousand. Sales are not checked.

    Args:
        scenario: a name, `module:name`, a TOML file or a `Scenario`.
        seed: picks the market, where the scenario draws one, and the noise.

    Raises:
        SafeBidError: naming the cause, and the subcampaign and bid that show it best.

    Examples:
        >>> check_market("auction")
    """
    seed = checks.whole_number("seed", seed, least=0, most=2**63)
    _check(load_scenario(scenario).for_seed(seed), seed)


def _check(scenario: Scenario, seed: int, played: Ints | None = None) -> None:
    rng = env_generator(seed)[0]
    market = scenario.draw_market(rng)
    checked_expected(market, scenario.campaign, 0)
    if not isinstance(market, TableMarket):  # whose samples the env draws from those very tables
        check_samples(market, scenario.campaign, rng, played)


def warn_of_contradictions(trials: Sequence[Trial], days: pd.DataFrame) -> None:
    """Warn for each scenario of the user's own that has a run with suspect totals, and fails a check at its bids."""
    scenarios = {trial.scenario.name: trial.scenario for trial in trials}
    for name, (_, agent, seed) in _suspect_runs(days).items():
        scenario = scenarios[name].for_seed(seed)
        if not scenario.draw_market(env_generator(seed)[0]).is_built_in:
            run = days[(days["scenario"] == name) & (days["agent"] == agent) & (days["seed"] == seed)]
            misses = sum(ratio(run[key] - run[f"expected_{key}"], run[f"expected_{key}"].mean()) ** 2 for key in TOTALS)
            try:
                _check(scenario, seed, scenario.campaign.nearest_action(run["bids"].iloc[np.argmax(misses)]))
            except SafeBidError as error:
                warnings.warn(f"do not trust the scores on {name}: {error}", MarketWarning, stacklevel=4)


def _suspect_runs(days: pd.DataFrame) -> dict[str, tuple[str, str, int]]:
    """For each scenario whose totals are suspect, the run that is most so."""
    runs = [days[key] for key in ("scenario", "agent", "seed")]
    scores = []
    for total in TOTALS:
        expected = days[f"expected_{total}"]
        misses = (days[total] - expected).groupby(runs)
        is_large = misses.mean().abs() > TOLERANCE * expected.groupby(runs).mean()
        scores.append((misses.mean().abs() / misses.sem()).fillna(np.inf).where(is_large, 0.0))
    worst = pd.concat(scores, axis=1).max(axis=1)
    return dict(worst[worst > SUSPECT].groupby("scenario").idxmax())
