"""A hand-written prior: set bodies down in a region's corners, square to its edges."""

import numpy as np

import tamp_gym


class Corners:
    def weights(self, observation, candidates):
        if observation.decision.kind != "placement":
            return None  # No opinion, so other decisions stay uniform.
        x, y, turn = candidates.T  # Each from 0 to 1.
        outwards = np.maximum(abs(x - 0.5), abs(y - 0.5)) + abs(x - 0.5) + abs(y - 0.5)
        score = outwards + 0.1 * np.cos(8 * np.pi * turn)
        return np.exp(10 * (score - score.max()))


if __name__ == "__main__":
    problems = [tamp_gym.make_problem("Kitchen5", seed) for seed in range(5)]
    for name, prior in (("uniform", "uniform"), ("corners", Corners())):
        rollouts = [tamp_gym.solve(problem, prior=prior).stats.rollouts for problem in problems]
        print(f"{name}: {np.mean(rollouts):.0f} rollouts")
