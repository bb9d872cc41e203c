"""Size limits, far above real use. They are checked before anything large is allocated."""

from safebid_gym.errors import SafeBidError

MAX_SUBCAMPAIGNS = 20_000
MAX_BIDS = 10_000
MAX_CELLS = 10_000_000  # subcampaigns × bids of the longest grid, over all envs that need their own tables
MAX_DAYS = 100_000
MAX_ENVS = 65_536
MAX_BIDDERS = 200
MAX_SLOTS = 10
MAX_ARENA_DRAWS = 50_000_000  # bidders × searches a day
MAX_SEEDS = 100_000
MAX_SWEEP_POINTS = 10_000
MAX_PARAMETER = 10  # of a named scenario, other than its sizes and limits
MAX_POOL_SEEDS = 1_000_000
MAX_POOL_BYTES = 500_000_000  # of the tables that a pool keeps; its other markets are drawn again at each use
MAX_RESULT_CELLS = 200_000_000  # runs × days × (subcampaigns + 20) in one evaluation
MAX_SCENARIO_BYTES = 64_000_000
MAX_AGENT_BYTES = 500_000_000  # of a saved agent, also once unpacked
MAX_REPORT_BYTES = 200_000_000  # of the file, and five times that unpacked
MAX_REPORT_ROWS = 2_000_000
MAX_REPORT_COLUMNS = 1_000
MAX_VALUE = 1e18  # of any bid, limit, or expected clicks or spend


def check_limit(what: str, size: float, limit: float) -> None:
    if size > limit:
        raise SafeBidError(f"too many {what}: {size:,}, and the limit is {limit:,}")
