from dataclasses import replace

import numpy as np
import pytest

from safebid_gym import (
    evaluate,
    load_scenario,
)


@pytest.mark.parametrize("name", ["seasonal", "seasonal-account"])
def test_timing_pays_and_the_days_are_drawn_as_expected(name):
    scenario = load_scenario(name, days=30)
    even = replace(scenario, campaign=scenario.campaign.replace(period=None))
    monthly, daily = (evaluate("clairvoyant", one, 4).days for one in (scenario, even))
    assert daily["optimum_revenue"].sum() < 0.9 * monthly["optimum_revenue"].sum()
    for key in ("spend", "revenue"):
        assert daily[key].sum() == pytest.approx(daily[f"expected_{key}"].sum(), rel=0.05)
    assert np.corrcoef(daily["revenue"], daily["expected_revenue"])[0, 1] > 0.8
