import time

import numpy as np
import pytest

from clusters import dask_cluster
from safebid_gym import evaluate


@pytest.mark.slow
def test_an_agent_that_seeds_numpy_gets_the_same_numbers_on_a_threaded_worker(tmp_path):
    class Global:
        def __init__(self, campaign, seed):
            self.sizes = campaign.grid_sizes
            np.random.seed(seed)  # noqa: NPY002

        def act(self, observation):
            time.sleep(0.005)  # lets the other thread in
            return np.random.randint(self.sizes)  # noqa: NPY002

        def update(self, observation):
            pass

    with dask_cluster(tmp_path, 1, threads=2) as (address, _):
        away = evaluate(Global, seeds=4, days=10, scheduler=address)
    assert away.runs.equals(evaluate(Global, seeds=4, days=10).runs)
