"""A policy played by hand and through `evaluate`, to compare the two."""

import gymnasium as gym

from safebid_gym import evaluate, load_scenario

DAYS = 12


def wrapped(wrappers, scenario="mixed-3"):
    env = gym.make("SafeBid-v0", scenario=scenario, days=DAYS)
    for wrap in wrappers:
        env = wrap(env)
    return env


def played(env, act, key="regret"):
    seen, values = env.reset(seed=4)[0], []
    for _ in range(DAYS):
        seen, *_, info = env.step(act(seen))
        values.append(info[key])
    return values


def scored(agent, scenario="mixed-3", key="regret", **options):
    return evaluate(agent, load_scenario(scenario, days=DAYS), [3, 4], **options).days[key].tolist()[DAYS:]
