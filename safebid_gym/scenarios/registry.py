"""Finding a scenario by name or path."""

import inspect
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from typing import Any, NamedTuple, TypeAlias

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal import checks, limits
from safebid_gym.internal.files import PathLike
from safebid_gym.internal.loading import find_object
from safebid_gym.internal.specs import parsed, spec_of
from safebid_gym.scenarios import accounts, arenas, auctions, bursts, gp, paper, seasons, shapes, shocks
from safebid_gym.scenarios.file import read_scenario
from safebid_gym.scenarios.scenario import Scenario

ScenarioLike: TypeAlias = Scenario | PathLike
TASK = r"suite-\d+/[^/]+(?<!\.toml)"
IN_A_MODULE = r"[\w.]+:[\w.]+(?<!\.toml)"
LIMITS = ("budget", "min_roi", "days", "period", "daily_cap")  # the parameters that every scenario has


class Entry(NamedTuple):
    build: Callable[..., Scenario]  # from the name, and its parameters by keyword
    summary: str


SCENARIOS = {
    "budget-bound": Entry(paper.paper_scenario, "the paper's Experiments 1 and 3: the budget binds"),
    "roi-bound": Entry(paper.paper_scenario, "the paper's Experiment 2: the ROI floor binds"),
    **{name: Entry(paper.paper_scenario, "a market of the paper's Experiment 4") for name in paper.MIXED},
    "random": Entry(paper.random_scenario, "a new market of the paper's family at each reset"),
    "gp": Entry(gp.gp, "curves drawn from the prior that the paper's theorems assume"),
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
            `module:name` imports a `Scenario`, or a function that returns one. Parameters may follow, as in
            "auction,subcampaigns=20,days=30": the limits below, those in `safebid list`, or your function's keywords.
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
    return with_parameters(scenario, {}, given)


def with_parameters(scenario: ScenarioLike, parameters: dict[str, Any], changes: dict[str, Any]) -> Scenario:
    """The `parameters` are added to any that follow its name, and appear in the new name. Changes to limits do not."""
    scenario, own = _split(scenario)
    parameters, known = own | parameters, parameters_of_scenario(scenario)
    for key in parameters:
        if key not in known:
            name = getattr(scenario, "name", scenario)
            raise SafeBidError(f"{name} has no parameter {key!r}; it has {', '.join(known)}")
        if changes.get(key) not in (None, parameters[key]):
            raise SafeBidError(f"{key} is given as both {parameters[key]} and {changes[key]}; leave one out")
    changes = {key: value for key, value in changes.items() if value is not None}
    changes |= {key: value for key, value in parameters.items() if key in LIMITS}
    found = _found(scenario, {key: value for key, value in parameters.items() if key not in LIMITS}, changes)
    return renamed(found, spec_of(found.name, parameters))


def parameters_of_scenario(scenario: ScenarioLike) -> dict[str, Any]:
    """With their defaults. Those of the limits are the scenario's own, and are given as None."""
    scenario, build = _split(scenario)[0], None
    if isinstance(scenario, str) and scenario in SCENARIOS:
        build = SCENARIOS[scenario].build
    elif _is_like(IN_A_MODULE, scenario):
        build = find_object(str(scenario), "the scenario")
    listed = inspect.signature(build).parameters.values() if callable(build) else ()
    own = {one.name: one.default for one in listed if one.name != "name"}
    return own | dict.fromkeys(LIMITS)


def own_parameters(name: str) -> str:
    """Those of a named scenario that are no limits, as text with their defaults."""
    return ", ".join(f"{key}={value:g}" for key, value in parameters_of_scenario(name).items() if key not in LIMITS)


def renamed(scenario: Scenario, name: str | None) -> Scenario:
    return scenario if name is None or name == scenario.name else replace(scenario, name=name)


def _split(scenario: ScenarioLike) -> tuple[ScenarioLike, dict[str, Any]]:
    if not isinstance(scenario, Scenario | str | os.PathLike):
        raise SafeBidError(f"scenario must be a name, a path or a Scenario, got {type(scenario).__name__}")
    return parsed(scenario) if isinstance(scenario, str) and not os.path.isfile(scenario) else (scenario, {})


def _is_like(pattern: str, scenario: ScenarioLike) -> bool:
    return isinstance(scenario, str) and bool(re.fullmatch(pattern, scenario)) and not os.path.isfile(scenario)


def _found(scenario: ScenarioLike, parameters: dict[str, Any], changes: dict[str, Any]) -> Scenario:
    if isinstance(scenario, Scenario):
        found = scenario
    elif scenario in SCENARIOS:
        defaults = parameters_of_scenario(scenario)
        found = _named(str(scenario), **{key: _checked(key, value, defaults[key]) for key, value in parameters.items()})
    elif _is_like(TASK, scenario):
        # The suite is built on these scenarios, so it is loaded only when one of its tasks is named.
        found = import_module("safebid_gym.suite.versions").named_task(scenario)
    elif _is_like(IN_A_MODULE, scenario):
        found = _from_module(str(scenario), parameters)
    elif not isinstance(scenario, str) or scenario.lower().endswith(".toml") or os.path.isfile(scenario):
        return read_scenario(scenario, changes)
    else:
        raise unknown_name("scenario", scenario, SCENARIOS)
    return found.with_limits(changes) if changes else found


def _checked(key: str, value: Any, default: Any) -> float:
    if isinstance(default, int):
        return checks.whole_number(key, value, most=limits.MAX_SUBCAMPAIGNS)
    return checks.number(key, value, below=limits.MAX_PARAMETER)


def _from_module(target: str, parameters: dict[str, Any]) -> Scenario:
    found = find_object(target, "the scenario")
    if callable(found) and not isinstance(found, type):
        try:
            found = found(**parameters)
        except SafeBidError:
            raise
        except Exception as error:
            raise SafeBidError(f"{target}() raised {type(error).__name__}: {error}") from error
    if not isinstance(found, Scenario):
        raise SafeBidError(f"{target} must be a Scenario(campaign, market), or a function that returns one")
    return replace(found, name=target.partition(":")[2]) if found.name == Scenario.name else found


@lru_cache(128)
def _named(name: str, **parameters: float) -> Scenario:
    return SCENARIOS[name].build(name, **parameters)
