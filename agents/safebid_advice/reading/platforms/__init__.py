"""What each ad platform's files look like, and what it does with a bid. One file for each.

To add one, write its `Platform` in a file like `microsoft.py`, and list it here. A file is taken for the first that
fits.
"""

from safebid_advice.reading.platforms.amazon import AMAZON, AMAZON_BRANDS, AMAZON_GERMAN
from safebid_advice.reading.platforms.google import GOOGLE
from safebid_advice.reading.platforms.microsoft import MICROSOFT
from safebid_advice.reading.platforms.platform import Platform

PLATFORMS = (AMAZON, AMAZON_BRANDS, AMAZON_GERMAN, MICROSOFT, GOOGLE)

__all__ = ["PLATFORMS", "Platform"]
