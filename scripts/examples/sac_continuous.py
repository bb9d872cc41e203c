"""SAC on continuous bids."""

from functools import partial

from stable_baselines3 import SAC
from stable_baselines3.common.vec_env import DummyVecEnv

from examples.training import WRAPPERS, env_makers, main
from safebid_gym import policy_agent
from safebid_gym.evaluation.running.agent import Factory
from safebid_gym.wrappers import LagrangianReward

STEPS = 120_000


def train(steps: int, seed: int, logdir: str | None = None) -> Factory:
    # The multiplier rises while over a tenth of the days break a limit.
    penalty = partial(LagrangianReward, multiplier=0.5, learning_rate=0.002, cost_limit=0.1, slope=4.0)
    model = SAC(
        "MlpPolicy",
        DummyVecEnv(env_makers(8, [*WRAPPERS, penalty])),  # one gradient step per eight days
        gamma=0.5,
        learning_rate=1e-3,
        batch_size=128,
        learning_starts=500,
        ent_coef="auto_0.1",
        target_entropy=-10,
        policy_kwargs={"net_arch": [128, 128]},
        tensorboard_log=logdir,
        seed=seed,
    )
    return policy_agent(model.learn(steps), WRAPPERS)


if __name__ == "__main__":
    main("sac", train, STEPS)
