"""The same PPO behind the safety shield. A shielded day is far slower, so only the end of its training is shielded."""

from stable_baselines3 import PPO

from examples.ppo_lagrangian import STEPS, PIDMultiplier, fit, penalised
from examples.training import SHIELDED, main
from safebid_gym import policy_agent
from safebid_gym.evaluation.agent import Factory

SHIELDED_SHARE = 0.03  # of the days before, added to them


def shield(model: PPO, seed: int) -> Factory:
    """Go on training `model` behind the shield. It is changed in place."""
    model.set_env(penalised(SHIELDED))
    model.set_random_seed(seed)
    model.learn(round(SHIELDED_SHARE * model.num_timesteps), PIDMultiplier(), reset_num_timesteps=False)
    return policy_agent(model, SHIELDED)


def train(steps: int, seed: int) -> Factory:
    return shield(fit(steps, seed), seed)


if __name__ == "__main__":
    main("ppo-shielded", train, STEPS)
