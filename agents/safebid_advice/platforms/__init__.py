"""What each ad platform's files look like, and what it does with a bid. One file for each."""

from safebid_advice.platforms.amazon import AMAZON, AMAZON_GERMAN
from safebid_advice.platforms.google import GOOGLE
from safebid_advice.platforms.microsoft import MICROSOFT
from safebid_advice.platforms.platform import Platform

PLATFORMS = (AMAZON, AMAZON_GERMAN, MICROSOFT, GOOGLE)

__all__ = ["AMAZON", "GOOGLE", "MICROSOFT", "PLATFORMS", "Platform"]
