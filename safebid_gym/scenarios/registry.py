"""Finding a scenario by name or path."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import NamedTuple, TypeAlias

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal.files import PathLike
from safebid_gym.internal.loading import find_object
from safebid_gym.scenarios import accounts, arenas, auctions, bursts, paper, seasons, shapes, shocks
from safebid_gym.scenarios.file import read_scenario
from safebid_gym.scenarios.scenario import Scenario

ScenarioLike: TypeAlias = Scenario | PathLike
TASK = r"suite-\d+/[^/]+(?<!\.toml)"

IN_A_MODULE = r"[\w.]+:[\w.]+(?<!\.toml)"


class Entry(NamedTuple):
    build: Callable[[str], Scenario]
    summary: str


SCENARIOS = {
    "budget-bound": Entry(paper.paper_scenario, "the paper's Experiments 1 and 3: the budget binds"),
    "roi-bound": Entry(paper.paper_scenario, "the paper's Experiment 2: the ROI floor binds"),
    **{name: Entry(paper.paper_scenario, "a market of the paper's Experiment 4") for name in paper.MIXED},
    "random": Entry(paper.random_scenario, "a new market of the paper's family at each reset"),
    **{name: Entry(shapes.shaped, f"random {name} curves, with the paper's noise") for name in shapes.SHAPES},
    "auction": Entry(auctions.auction, "5 ad groups in simulated second-price auctions"),
    "auction-large": Entry(auctions.auction_large, "50 subcampaigns of very unequal size, in auctions"),
    "auction-drift": Entry(auctions.auction_drift, "auctions whose rivals change over 120 days"),
    "steep": Entry(auctions.steep, "20 subcampaigns that all start to win within a narrow band of bids"),
    "shocks": Entry(shocks.shocks, "6 ad groups whose prices, traffic or sales jump or climb, without notice"),
    "rivals": Entry(arenas.rivals, "6 keywords, against three rivals that pace their own bids and answer yours"),
    "bursty": Entry(bursts.bursty, "6 ad groups whose days come in bursts, in part together"),
    "long-tail": Entry(accounts.long_tail, "120 keywords, most under a click a day, with weekdays and common shocks"),
    "account": Entry(accounts.account, "the same with 90 days of past, and values to learn from rare, late sales"),
    "marketplace": Entry(accounts.marketplace, "1,000 drifting targets that share 100 clicks a day, steep in the bid"),
    "seasonal": Entry(seasons.seasonal, "monthly limits on 6 ad groups, with weekends, a payday and a sale week"),
    "seasonal-account": Entry(seasons.seasonal_account, "the same for 40 keywords with late sales, on dates to learn"),
}


def scenario_names() -> list[str]:
    """The names that `load_scenario` and `gym.make` take, without the suite's tasks."""
    return list(SCENARIOS)


def load_scenario(
    scenario: ScenarioLike,
    *,
    budget: float | None = None,
    min_roi: float | None = None,
    days: int | None = None,
    period: int | None = None,
    daily_cap: float | None = None,
) -> Scenario:
    """Find a scenario, and replace any of its limits.

    Args:
        scenario: a name, a TOML file or a `Scenario`. A task of the suite has a name such as "suite-2/bursts-1.4".
            `module:name` imports a `Scenario`, or a function that returns one.
        budget: replaces its daily budget.
        min_roi: replaces its ROI floor.
        days: replaces its number of days.
        period: hold the limits over so many days, and not each day.
        daily_cap: what one day of a period may spend, in budgets.

    Examples:
        >>> campaign = load_scenario("auction", budget=500.0).campaign
        >>> campaign.budget, campaign.min_roi
        (500.0, 4.0)
    """
    given = {"budget": budget, "min_roi": min_roi, "days": days, "period": period, "daily_cap": daily_cap}
    changes = {key: value for key, value in given.items() if value is not None}
    if isinstance(scenario, Scenario):
        found = scenario
    elif not isinstance(scenario, str | os.PathLike):
        raise SafeBidError(f"scenario must be a name, a path or a Scenario, got {type(scenario).__name__}")
    elif scenario in SCENARIOS:
        found = _named(str(scenario))
    elif isinstance(scenario, str) and re.fullmatch(TASK, scenario) and not os.path.isfile(scenario):
        # The suite is built on these scenarios, so it is loaded only when one of its tasks is named.
        found = import_module("safebid_gym.suite.versions").named_task(scenario)
    elif isinstance(scenario, str) and re.fullmatch(IN_A_MODULE, scenario) and not os.path.isfile(scenario):
        found = _from_module(scenario)
    elif not isinstance(scenario, str) or scenario.lower().endswith(".toml") or os.path.isfile(scenario):
        return read_scenario(scenario, changes)
    else:
        raise unknown_name("scenario", scenario, SCENARIOS)
    return found.with_limits(changes) if changes else found


def _from_module(target: str) -> Scenario:
    found = find_object(target, "the scenario")
    if callable(found) and not isinstance(found, type):
        try:
            found = found()
        except SafeBidError:
            raise
        except Exception as error:
            raise SafeBidError(f"{target}() raised {type(error).__name__}: {error}") from error
    if not isinstance(found, Scenario):
        raise SafeBidError(f"{target} must be a Scenario(campaign, market), or a function that returns one")
    return replace(found, name=target.partition(":")[2]) if found.name == Scenario.name else found


@cache
def _named(name: str) -> Scenario:
    return SCENARIOS[name].build(name)
