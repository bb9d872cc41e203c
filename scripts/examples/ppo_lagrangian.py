"""PPO with a Lagrangian penalty."""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from examples.training import TRAINING_SEED, main, make_env

STEPS = 600_000


def train(steps: int) -> PPO:
    # A bid matters mostly to its own day, hence the short horizon.
    model = PPO(
        "MlpPolicy",
        make_vec_env(make_env, n_envs=16),
        n_steps=128,
        batch_size=256,
        n_epochs=6,
        gamma=0.5,
        learning_rate=lambda left: 1e-3 * left,
        policy_kwargs={"log_std_init": -1.5},
        seed=TRAINING_SEED,
    )
    return model.learn(steps)


if __name__ == "__main__":
    main("ppo-lagrangian", train, STEPS)
