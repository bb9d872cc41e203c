"""What an advertiser does not know: how clicks and spend answer to a bid."""

from safebid_gym.markets.auction import AuctionMarket
from safebid_gym.markets.base import Market, SampledMarket
from safebid_gym.markets.histogram import HistogramMarket
from safebid_gym.markets.table import TableMarket

__all__ = ["AuctionMarket", "HistogramMarket", "Market", "SampledMarket", "TableMarket"]
