import re

import pytest

from tutorials import PAGES, follow

NUMBER = r"[-+]?\d[\d,]*\.?\d*"
# Another machine's rounding can change an agent's run, and a training far more. So only this share need be near.
NEAR = {"bid-against-rivals": 1.0, "download-to-upload": 1.0, "first-agent": 0.85, "train-a-policy": 0.5}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = list(follow(page))
    assert outputs
    for shown, printed in outputs:
        assert re.findall(r"[A-Za-z]+", shown) == re.findall(r"[A-Za-z]+", printed)
        ours, theirs = ([float(own.replace(",", "")) for own in re.findall(NUMBER, text)] for text in (shown, printed))
        near = [one == pytest.approx(other, rel=0.15, abs=0.03) for one, other in zip(ours, theirs, strict=True)]
        assert sum(near) >= NEAR[page.stem] * len(near)
