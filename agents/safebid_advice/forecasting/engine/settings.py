"""The numbers that shape a forecast."""

from dataclasses import dataclass
from statistics import NormalDist


@dataclass(frozen=True)
class Settings:
    risk: float  # the chance that certified bids break a limit
    # A step in the curves may hide at a bid that was never played. This is its sd, as a share of the largest that fits.
    hidden_step: float

    @property
    def width(self) -> float:
        """How many standard deviations certified bids keep from the limits."""
        return -NormalDist().inv_cdf(min(self.risk, 0.5))
