"""Which of a robot's links can meet, and how fast its joints can move them."""

import itertools
import math
from functools import cache

import numpy as np

from tamp_gym.geometry.interface import LINK_PADDING
from tamp_gym.world import Array, Robot


class Linkage:
    """A link's levers are the most metres that it moves per unit of each configuration entry."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.levers = {
            link.name: self._levers(index, np.vstack(link.hulls), LINK_PADDING)
            for index, link in enumerate(robot.links)
            if link.hulls
        }
        """For each link that has a shape."""
        self.hand = {name for name, levers in self.levers.items() if levers[robot.arm].all()}
        """The links that every joint of the arm carries."""
        self.pairs = [
            (a, b)
            for a, b in itertools.combinations(self.levers, 2)
            if np.count_nonzero(relative(self.levers[a], self.levers[b])) > 1
            and not {a, b} <= self.hand
            and (a, b) not in robot.overlaps
        ]
        """The links that are checked against each other."""
        chain = [robot.links[index].joint for index in robot.chain]
        shoulder = [joint.name for joint in chain].index(robot.joints[robot.arm.start])
        self.reach = sum(math.hypot(*joint.origin[:3, 3]) for joint in chain[shoulder + 1 :])
        slides = (joint.limits for joint in chain[shoulder:] if joint.kind == "prismatic")
        self.reach += sum(abs(lower) + abs(upper) for lower, upper in slides)
        """The most metres from the arm's first joint to the tool."""
        self._tool = self._levers(robot.chain[-1], np.zeros((1, 3)), 0.0)
        self._turning = self._levers(robot.chain[-1], np.zeros((1, 3)), 1.0) - self._tool

    def held_levers(self, radius: float) -> Array:
        """The levers of a body that lies within `radius` metres of the tool."""
        return self._tool + radius * self._turning

    def _levers(self, index: int, points: Array, radius: float) -> Array:
        """The levers of balls of `radius` round `points`, which are in the frame of a link."""
        levers = np.zeros(len(self._robot.joints))
        while index >= 0:
            link = self._robot.links[index]
            joint = link.joint
            if joint.kind != "fixed":
                entry = self._robot.joints.index(joint.leader)
                if joint.kind == "prismatic":
                    levers[entry] += abs(joint.multiplier)
                    points = np.vstack([points + np.multiply(joint.axis, x) for x in joint.limits])
                else:
                    from_axis = np.linalg.norm(np.cross(points, joint.axis), axis=1).max()
                    levers[entry] += abs(joint.multiplier) * (from_axis + radius)
                    radius += np.linalg.norm(points, axis=1).max()
                    points = np.zeros((1, 3))
            points = points @ joint.origin[:3, :3].T + joint.origin[:3, 3]
            index = link.parent
        return levers


@cache
def linkage_of(robot: Robot) -> Linkage:
    return Linkage(robot)


def relative(first: Array, second: Array) -> Array:
    """The levers of one solid against another: a joint that carries both counts for nothing."""
    return np.where((first > 0) & (second > 0), 0.0, first + second)
