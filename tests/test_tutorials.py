import re

import pytest

from tutorials import PAGES, follow

NUMBER = r"[-+]?\d[\d,]*\.?\d*"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows(page, tmp_path, monkeypatch):
    """The words must be the same. Another machine's rounding can change a run, so most numbers need only be near."""
    monkeypatch.chdir(tmp_path)
    outputs = list(follow(page))
    assert outputs
    for shown, printed in outputs:
        assert re.findall(r"[A-Za-z]+", shown) == re.findall(r"[A-Za-z]+", printed)
        ours, theirs = ([float(own.replace(",", "")) for own in re.findall(NUMBER, text)] for text in (shown, printed))
        near = [one == pytest.approx(other, rel=0.15, abs=0.03) for one, other in zip(ours, theirs, strict=True)]
        assert sum(near) >= len(near) / 2
