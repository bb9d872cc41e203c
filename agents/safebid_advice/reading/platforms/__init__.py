"""What each ad platform's files look like, and what it does with a bid. One file for each.

To add one, write its `Platform` in a file like `microsoft.py`, and add that file's name to `FILES`.
"""

from importlib import import_module

from safebid_advice.reading.platforms.platform import Platform

FILES = ("amazon", "microsoft", "google")  # a download is taken for the first platform that fits

PLATFORMS = tuple(
    record
    for name in FILES
    for record in vars(import_module(f"{__name__}.{name}")).values()
    if isinstance(record, Platform)
)

__all__ = ["PLATFORMS", "Platform"]
