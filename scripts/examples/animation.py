"""Draw gcb-auto learning a market, as the README's animation."""

import sys

import gymnasium as gym
from PIL import Image

from safebid_agents import make_agent


def main(path: str) -> None:
    env = gym.make("safebid_gym:SafeBid-v0", scenario="auction", days=30, render_mode="rgb_array")
    agent = make_agent("gcb-auto", env.get_wrapper_attr("campaign"))
    observation, _ = env.reset(seed=0)
    frames, done = [], False
    while not done:
        observation, _, done, _, _ = env.step(agent.act(observation))
        agent.update(observation)
        frames.append(env.render())
    pictures = [Image.fromarray(frame) for frame in frames]  # type: ignore[arg-type]
    palette = pictures[-1].quantize(128)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    first.save(path, save_all=True, append_images=rest, duration=[300] * len(rest) + [2500], loop=0)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "learning.gif")
