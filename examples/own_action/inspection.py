"""A new action: a camera on the hand inspects a body from a bearing and a height of its choice."""

from pathlib import Path

import numpy as np
from gymnasium.spaces import Box

import tamp_gym
from tamp_gym.domains import extend, reach, register_task

HERE = Path(__file__).parent
ANGLES = Box(np.float32([-np.pi, 0.2]), np.float32([np.pi, 0.8]))


def sample_view(context, body, binding):
    bearing, elevation = binding.tolist()
    side = np.array([-np.sin(bearing), np.cos(bearing), 0])
    ahead = np.cos(elevation) * np.cross((0, 0, 1), side) - (0, 0, np.sin(elevation))
    view = np.eye(4)
    view[:3, :3] = np.column_stack((np.cross(side, ahead), side, ahead))
    view[:3, 3] = context.world.poses[context.scene.index(body)][:3, 3] - 0.25 * ahead
    return (view,)


def plan_aim(context, body, view):
    return reach(context, view)


def make(seed):
    return extend(
        tamp_gym.make_problem("Unpack2", seed),  # or tamp_gym.load_problem("scene.yaml", seed)
        HERE / "domain.pddl",
        HERE / "stream.pddl",
        functions={"sample-view": sample_view, "plan-aim": plan_aim},
        decisions={"sample-view": ANGLES},
        goal=[("Inspected", "body1")],
    )


register_task("Inspect", make)
