"""SAC on continuous bids."""

from stable_baselines3 import SAC
from stable_baselines3.common.env_util import make_vec_env

from examples.training import TRAINING_SEED, main, make_env

STEPS = 120_000


def train(steps: int) -> SAC:
    model = SAC(
        "MlpPolicy",
        make_vec_env(make_env, n_envs=8),  # one gradient step per eight days
        gamma=0.5,
        learning_rate=1e-3,
        batch_size=128,
        learning_starts=500,
        ent_coef="auto_0.1",
        target_entropy=-10,
        policy_kwargs={"net_arch": [128, 128]},
        seed=TRAINING_SEED,
    )
    return model.learn(steps)


if __name__ == "__main__":
    main("sac", train, STEPS)
