"""The libraries' messages name Python's arguments, as in `days=`. Here those become the command's flags."""

import re

ARGUMENT = re.compile(r"`([a-z_]+)=([^`]*)`")
REPEATED = {"columns": "--column", "bids_columns": "--bids-column"}  # given once for each entry of a dict


def in_flags(message: str) -> str:
    """The message as a user of the command should read it.

    >>> in_flags("pass `days=`, `date_order='dmy'` or `columns={'day': 'TITLE', 'bid': 'TITLE'}`")
    'pass --days, --date-order dmy or --column day=TITLE --column bid=TITLE'
    """
    return ARGUMENT.sub(lambda match: _flag(*match.groups()), message)


def _flag(name: str, value: str) -> str:
    if name in REPEATED:
        return " ".join(f"{REPEATED[name]} {key}={entry}" for key, entry in re.findall(r"'(\w+)': '([^']*)'", value))
    flag = f"--{name.replace('_', '-')}"
    return flag if value in ("", "True") else f"{flag} " + value.strip("'")
