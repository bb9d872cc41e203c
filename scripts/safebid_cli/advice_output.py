"""What `safebid advise` prints: the result, then the notes that call for action, then the others."""

import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from safebid_cli.common import print_json
from safebid_gym.internal.notices import say

if TYPE_CHECKING:
    from safebid_agents import Advice

MOST_ACTIONS = 3
# How a note asks for something, the most pressing first.
ASKS = (r"\bDO NOT\b|upload the file as it is", r"\bKeep (it|this)\b", r"\b([Pp]ass|[Aa]sk for|[Ee]xport|install) ")


def print_advice(advice: "Advice", notes: Sequence[str], as_json: bool) -> None:
    try:
        if as_json:
            print_json(advice.to_dict())
        else:
            print(advice)
        sys.stdout.flush()  # the notes go to standard error, and would overtake it in a pipe
    finally:  # also when `head` has closed the pipe
        asking = dict.fromkeys(note for pattern in ASKS for note in notes if re.search(pattern, note))
        actions = list(asking)[:MOST_ACTIONS]
        for note in (*(f"check: {note}" for note in actions), *(note for note in notes if note not in actions)):
            say(advice.words.own(note))
