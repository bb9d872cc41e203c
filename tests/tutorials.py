"""Following a tutorial as its reader would."""

import contextlib
import io
import re
import shlex

from oracles import ROOT
from safebid_cli.main import main

PAGES = sorted((ROOT / "docs" / "tutorials").glob("*.md"))


def follow(page):
    """Runs its Python and its `safebid` commands. Yields each block of output that it shows, with the real one."""
    names, printed = {"__name__": "__main__"}, None
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if kind == "text":
            yield text, printed
            continue
        with contextlib.redirect_stdout(io.StringIO()) as out:
            if kind == "python":
                exec(text, names)
            elif text.startswith("safebid "):
                words = [str(ROOT / word) if word.startswith("docs/") else word for word in shlex.split(text)[1:]]
                assert main(words) == 0
        printed = out.getvalue()
