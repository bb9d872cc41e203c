import sys

import pytest

from benchmarks.refusals import CASES, refusal


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
@pytest.mark.parametrize("case", CASES)
def test_input_past_a_limit_is_refused_before_it_is_allocated(case):
    assert "limit" in refusal(CASES[case])[1]
