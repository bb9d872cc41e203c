"""Markets for tuning, apart from those that are scored."""

from collections.abc import Iterable

from safebid_gym.errors import SafeBidError, unknown_name
from safebid_gym.markets import Market
from safebid_gym.scenarios import Scenario

SPLITS = ("test", "dev")
FIRST_DEV_SEED = 3_000_000_000  # far past any count of seeds, and past the suite's


def seeds_of_split(split: str, seeds: list[int], scenarios: Iterable[Scenario]) -> list[int]:
    if split not in SPLITS:
        raise unknown_name("split", split, SPLITS)
    if split == "test":
        return seeds
    for scenario in scenarios:
        if isinstance(scenario.market, Market):
            raise SafeBidError(
                f"{scenario.name} has only one market, so it has no dev split; tune on a scenario that draws its "
                "markets, such as random, which is the family of the paper's"
            )
    return [FIRST_DEV_SEED + seed for seed in seeds]
