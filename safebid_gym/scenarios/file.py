"""The scenario file: versioned TOML, described in docs/scenarios.md."""

import tomllib
from pathlib import Path
from typing import Any

from safebid_gym.campaign import Campaign, period_arguments
from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.internal import checks, limits
from safebid_gym.internal.files import PathLike, atomic, decode_marked, read_bytes
from safebid_gym.markets.table import TableMarket
from safebid_gym.scenarios.scenario import Scenario

VERSION = 2  # the newest. A file is written as the oldest version that can hold it
SINCE_VERSION_2 = ("period", "daily_cap")
REQUIRED = ("version", "budget", "min_roi", "days", "subcampaign")
CURVES = ("bids", "clicks", "spend")
DEFAULTS = {"value_per_click": 1.0, "click_noise": 1.0, "spend_noise": 1.0}


def read_scenario(path: PathLike, changes: dict[str, Any]) -> Scenario:
    data = read_bytes(path, limits.MAX_SCENARIO_BYTES)
    try:
        return _from_document(tomllib.loads(decode_marked(data)), Path(path).stem, changes)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SafeBidError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    except SafeBidError as error:
        raise SafeBidError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise SafeBidError(f"{path} is not valid TOML: {error}") from None


def _from_document(document: dict[str, Any], default_name: str, changes: dict[str, Any]) -> Scenario:
    version = checks.whole_number("version", document.get("version", VERSION))
    if version > VERSION:
        raise SafeBidError(f"it has format version {version}, and this release reads 1 to {VERSION}; upgrade SafeBid")
    _check_keys(document, REQUIRED, ("name", *SINCE_VERSION_2), "")
    if version == 1 and any(key in document for key in SINCE_VERSION_2):
        raise SafeBidError("period and daily_cap need format version 2; start the file with version = 2")
    parts = document["subcampaign"]
    if not isinstance(parts, list) or not all(isinstance(part, dict) for part in parts):
        raise SafeBidError("each subcampaign must be a table that starts with [[subcampaign]]")
    for index, part in enumerate(parts):
        _check_keys(part, CURVES, ("name", *DEFAULTS), f" in subcampaign {index}")
        for key in CURVES:
            if not isinstance(part[key], list) or not all(type(value) in (int, float) for value in part[key]):
                raise SafeBidError(f"{key} of subcampaign {index} must be a list of numbers")
    bids, clicks, spend = ([part[key] for part in parts] for key in CURVES)
    value, click_noise, spend_noise = (
        [checks.number(f"{key} of subcampaign {index}", part.get(key, default)) for index, part in enumerate(parts)]
        for key, default in DEFAULTS.items()
    )
    names = [part.get("name", f"subcampaign-{index + 1}") for index, part in enumerate(parts)]
    settings = {key: document[key] for key in ("min_roi", "budget", "days", *SINCE_VERSION_2) if key in document}
    settings |= changes
    campaign = Campaign(bids, value_per_click=value, names=names, **settings)
    return Scenario(campaign, TableMarket(clicks, spend, click_noise, spend_noise), document.get("name", default_name))


def _check_keys(table: dict[str, Any], required: tuple[str, ...], optional: tuple[str, ...], where: str) -> None:
    for key in table:
        if key in REQUIRED + SINCE_VERSION_2 and where:
            raise SafeBidError(f"the key {key!r}{where} belongs above the first [[subcampaign]]")
        if key not in required + optional:
            raise unknown_name("key", key, required + optional, where)
    for key in required:
        if key not in table:
            remedy = f"; start the file with version = {VERSION}" if key == "version" else ""
            raise SafeBidError(f"the key {key!r} is missing{where}{remedy}")


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario as a file that `gym.make` opens. It is version 2 if the campaign has a period, and else 1.

    Args:
        scenario: one whose market is a `TableMarket`.
        path: the TOML file to write.
    """
    import tomli_w

    campaign, market = scenario.campaign, scenario.market
    if not isinstance(market, TableMarket):
        raise SafeBidError(f"only a scenario with one TableMarket can be saved, and {scenario.name!r} has none")

    def block(values: dict[str, Any]) -> str:
        # One line per curve, where tomli_w would give each number its own.
        return "".join(
            f"{key} = {value}\n" if isinstance(value, list) else tomli_w.dumps({key: value})
            for key, value in values.items()
        )

    settings = {"budget": campaign.budget, "min_roi": campaign.min_roi, "days": campaign.days}
    version = VERSION if campaign.period else 1
    blocks = [block({"version": version, "name": scenario.name} | settings | period_arguments(campaign))]
    columns = (
        campaign.value_per_click,
        market.click_noise,
        market.spend_noise,
        campaign.bids,
        market.clicks,
        market.spend,
    )
    for name, *values in zip(campaign.names, *columns, strict=True):
        numbers = {key: value.tolist() for key, value in zip((*DEFAULTS, *CURVES), values, strict=True)}
        blocks.append("[[subcampaign]]\n" + block({"name": name} | numbers))
    data = "\n".join(blocks).encode()
    limits.check_limit("bytes for a scenario file", len(data), limits.MAX_SCENARIO_BYTES)
    with atomic(path) as scratch:
        scratch.write_bytes(data)
