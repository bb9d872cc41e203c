"""What version 2 holds. Unlike version 1, a skill's levels share their markets, and each run has its own campaign."""

from collections.abc import Callable
from functools import cache, partial

from safebid_gym.campaign import Campaign
from safebid_gym.scenarios.scenario import Scenario, VaryingScenario
from safebid_gym.suite import campaigns, families, tasks
from safebid_gym.suite.tasks import Draw, apart, skill_of

SEEDS = range(2_100_000_000, 2_100_000_012)
QUICK_SEEDS = SEEDS[:3]  # one of each size
DEV_SEEDS = range(2_121_000_000, 2_121_000_012)
SKILLS = tasks.SKILLS | {"bursts": "bursts", "shapes": "unfamiliar shapes", "pacing": "pacing over months"}
FIRST_STREAM = 101  # past version 1's
LATE_PAST = 14  # days: so short that most of its sales are still to come


@cache
def tasks_v2() -> dict[str, Scenario]:
    """Version 2 has 31 tasks of 12 runs.

    Each seed draws a campaign: 2 to 60 subcampaigns, a top bid from 0.05 to 5,000, a grid of 51 to 201 bids, a floor
    from 1 to 12, and a budget. Every skill meets those same campaigns, so none gives its market away. The market is
    then fitted to the campaign, and what a click costs need not be near its bid. A skill's levels share their markets,
    apart from `size`. An env's spaces cannot change, so `gym.make` keeps a task to its first run's campaign. For
    another run, give it `load_scenario(task).for_seed(seed)`.

    | skill | tasks |
    | --- | --- |
    | `paper` | the paper's curves, where the budget binds, and where the floor does |
    | `noise` | S-shaped curves, with noise 30, 20 and 10 dB below them |
    | `size` | auctions with up to 4, 15 and 60 subcampaigns |
    | `floors` | auctions in which the floor allows 30%, 10% and 3% of the top bids' spend |
    | `steps` | 9 steps, 3, and 1: a cliff |
    | `drift` | the log of rivals' bids swings by 0.15, 0.3 and 0.6 |
    | `sparse` | 3, 1 and 0.3 clicks a day per subcampaign, which seldom spend the budget |
    | `late` | values to learn, from sales that are 3, 10 and 21 days late on average, after 14 days of poor bids |
    | `bursts` | a subcampaign's day has an sd of 0.7, 1.4 and 2 times its mean, besides a shock that all share |
    | `shapes` | curves that no named scenario has: humps, plateaus and powers |
    | `pacing` | two months under monthly limits, steady and seasonal, with at most 15 subcampaigns |
    """
    usual = campaigns.campaign_of
    levels: dict[str, tuple[Callable[[int], Campaign], Draw]] = {}
    for limit, budgets in (("budget", 2.0), ("roi", 0.7)):
        levels[f"paper-{limit}"] = usual, partial(families.tabled, shape=families.exponential, budgets=budgets)
    for db in (30, 20, 10):
        levels[f"noise-{db}dB"] = usual, partial(families.tabled, shape=families.s_shaped, snr_db=db)
    for band, (_, most) in enumerate(campaigns.SIZES):
        levels[f"size-{most}"] = partial(campaigns.of_size, band=band), families.auctions
    for percent in (30, 10, 3):
        levels[f"floors-{percent}pct"] = usual, partial(families.auctions, reach=percent / 100, budgets=0.5)
    for count in (9, 3, 1):
        levels[f"steps-{count}"] = usual, partial(families.tabled, shape=partial(families.stepped, steps=count))
    for percent in (15, 30, 60):
        levels[f"drift-{percent}pct"] = usual, partial(families.auctions, drift=percent / 100)
    for clicks in (3, 1, 0.3):
        levels[f"sparse-{clicks}"] = usual, partial(families.sparse, clicks=clicks)
    for lag in (3, 10, 21):
        late = partial(campaigns.with_unknown_values, past_days=LATE_PAST)
        levels[f"late-{lag}d"] = late, partial(families.selling, mean_lag=lag)
    for spread in (0.7, 1.4, 2.0):
        levels[f"bursts-{spread}"] = usual, partial(families.bursts, spread=spread)
    for shape in (families.humps, families.plateaus, families.powers):
        levels[f"shapes-{shape.__name__}"] = usual, partial(families.tabled, shape=shape)
    levels["pacing-steady"] = partial(campaigns.by_the_month, seasonal=False), families.dense
    seasonal = partial(families.selling, mean_lag=1, seasonal=True)
    levels["pacing-seasonal"] = partial(campaigns.by_the_month, seasonal=True), seasonal
    return {name: _task(name, *parts) for name, parts in levels.items()}


def _task(name: str, campaign_of: Callable[[int], Campaign], draw: Draw) -> Scenario:
    of_seed = partial(_run, name=name, campaign_of=campaign_of, draw=draw)
    first = of_seed(SEEDS[0])
    return VaryingScenario(first.campaign, first.market, name, of_seed, {*SEEDS, *DEV_SEEDS})


def _run(seed: int, name: str, campaign_of: Callable[[int], Campaign], draw: Draw) -> Scenario:
    campaign = campaign_of(seed)
    stream = FIRST_STREAM + list(SKILLS).index(skill_of(name))
    return Scenario(campaign, partial(apart, stream=stream, draw=draw, campaign=campaign), name)
