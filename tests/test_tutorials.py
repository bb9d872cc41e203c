import re

import pytest

from helpers import tiered
from tutorials import PAGES, follow

AMOUNT = r"[-+]?\d[\d,]*\.?\d*"
NUMBER = rf"(± )?({AMOUNT})(%?)"
WITH_TIERS = tiered(PAGES, slow=[page for page in PAGES if page.stem in ("train-a-policy", "first-agent")])


def with_plus_minus(text):
    """An interval is shown by its ends if it is lopsided, which another machine's rounding can change."""

    def rewritten(found):
        mean, low, high = numbers_in(found[0])
        return f"{found[1]}{found[2]} ± {max(high - mean, mean - low):f}{found[2]}"

    return re.sub(rf"({AMOUNT})(%?) \({AMOUNT}%? to {AMOUNT}%?\)", rewritten, text)


def numbers_in(text):
    return [float(number.replace(",", "")) for _, number, _ in re.findall(NUMBER, text)]


def near(text):
    """Another machine's rounding can change an agent's run. That moves a rate, or an interval's width, the most."""
    return [
        pytest.approx(number, rel=0.5 if is_width else 0.15, abs=5 if is_rate else 0.03)
        for number, (is_width, _, is_rate) in zip(numbers_in(text), re.findall(NUMBER, text), strict=True)
    ]


@pytest.mark.parametrize("page", WITH_TIERS, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = list(follow(page))
    assert outputs
    for shown, printed in (map(with_plus_minus, pair) for pair in outputs):
        assert re.findall(r"[A-Za-z]+", shown) == re.findall(r"[A-Za-z]+", printed)
        assert numbers_in(printed) == near(shown)
