"""Wrappers for RL code, only where Gymnasium has none. `SafetyShield` is in `safebid_agents`."""

from safebid_gym.wrappers.arrays import ArrayInfo
from safebid_gym.wrappers.continuous import ContinuousBids
from safebid_gym.wrappers.flat import FlatHistory
from safebid_gym.wrappers.rows import BidSteps, FeatureRows
from safebid_gym.wrappers.safe_rl import LagrangianReward, SafetyGymnasiumStep
from safebid_gym.wrappers.tensorboard import log_to_tensorboard

__all__ = [
    "ArrayInfo",
    "BidSteps",
    "ContinuousBids",
    "FeatureRows",
    "FlatHistory",
    "LagrangianReward",
    "SafetyGymnasiumStep",
    "log_to_tensorboard",
]
