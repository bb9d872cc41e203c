"""What an advertiser does not know: how clicks and spend answer to a bid."""

from safebid_gym.markets.table import TableMarket

__all__ = ["TableMarket"]
