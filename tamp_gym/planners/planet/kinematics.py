"""The tool's pose as a dual number, so that predicates on it have gradients in the joints."""

from itertools import accumulate

import numpy as np

from tamp_gym.planners.planet.semantics import Dual
from tamp_gym.world import Array, Robot


class Chain:
    """The joints that move the tool: the base's and the arm's, which begin a configuration."""

    def __init__(self, robot: Robot) -> None:
        origins, twists, turns, fixed = [], [], [], np.eye(4)
        for joint in (robot.links[index].joint for index in robot.chain):
            fixed = fixed @ joint.origin
            if joint.kind == "fixed":
                continue
            twist = np.zeros((4, 4))
            if joint.kind == "revolute":
                twist[:3, :3] = np.cross(np.eye(3), joint.axis)
            else:
                twist[:3, 3] = joint.axis
            origins.append(fixed)
            twists.append(twist)
            turns.append(joint.kind == "revolute")
            fixed = np.eye(4)
        self.size = len(origins)
        self._twists, self._turns, self._tip = np.array(twists), np.array(turns), fixed
        self._origins = np.array(origins)
        self._first = self._origins @ self._twists
        self._second = self._first @ self._twists

    def tool(self, q: Array) -> Dual:
        """The tool's 4x4 pose in the world, and its derivative in each of the chain's joints."""
        q = q[: self.size]
        # Rodrigues' formula. A slide's twist squares to zero, which leaves its first term.
        sine, versine = np.where(self._turns, np.sin(q), q), 1 - np.cos(q)
        steps = self._origins + sine[:, None, None] * self._first
        steps += versine[:, None, None] * self._second
        # The product rule: a joint's twist goes between the steps up to it and those after it.
        before = np.array(list(accumulate(steps, np.ndarray.dot)))
        after = list(accumulate(steps[:0:-1], lambda rest, step: step.dot(rest), initial=self._tip))
        slope = before @ self._twists @ np.array(after[::-1])
        return Dual(before[-1].dot(self._tip), np.ascontiguousarray(slope.transpose(1, 2, 0)))
