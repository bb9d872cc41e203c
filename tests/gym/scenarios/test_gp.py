import numpy as np
import pytest

from safebid_gym.scenarios.gp import BIDS, features_of


@pytest.mark.parametrize("length", [0.1, 0.5, 2.0])
def test_the_curves_have_the_squared_exponential_kernel_given_0_at_0(length):
    kernel, features = np.exp(-((BIDS[:, None] - BIDS) ** 2) / 2 / length**2), features_of(length)
    np.testing.assert_allclose(features.T @ features, kernel - np.outer(kernel[0], kernel[0]), atol=1e-9)
