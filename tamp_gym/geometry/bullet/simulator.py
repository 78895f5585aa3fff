"""The PyBullet client behind the back end: a robot, and a shape for each body."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from tamp_gym.geometry.bullet.linkage import linkage_of, relative
from tamp_gym.geometry.interface import HELD_SHRINK
from tamp_gym.world import Array, Box, Part, Pose, Scene, WorldState
from tamp_gym.world.bullet import Arm, Client, collision_shape, pybullet

MOST_SHAPES = 500
"""PyBullet frees shapes only all at once, so the client is emptied when it holds this many."""

Placed = tuple[int, Any, Any]
"""A collision shape's id, position and quaternion."""


class Simulator:
    """Bodies are bare shapes, posed by each query, which makes loading a scene nearly free."""

    def __init__(self, scene: Scene) -> None:
        self.client = Client()
        self.scene = scene
        self._load_robot()
        self.load(scene)

    def load(self, scene: Scene) -> None:
        other_robot = scene.robot != self.scene.robot
        self.scene = scene
        if other_robot or len(self._shapes) > MOST_SHAPES:
            self.client.resetSimulation()
            self._load_robot()
        self.bodies: list[Placed] = [(self._shape(b.parts), *b.pose) for b in scene.bodies]
        self._poses: Array | None = None

    def arrange(self, state: WorldState) -> None:
        """Take the bodies' poses and the grasp from `state`."""
        if state.poses is not self._poses:
            self._poses = state.poses
            for index, pose in enumerate(state.poses):
                self.bodies[index] = (self.bodies[index][0], *Pose.from_matrix(pose))
        self.obstacles = [index for index in range(len(self.bodies)) if index != state.held]
        self._grasp: Placed | None = None
        if state.held is not None:
            shape = self._shape(tuple(map(_shrunk, self.scene.movable[state.held].parts)))
            self._grasp = (shape, *Pose.from_matrix(state.grasp))

    def move_to(self, q: list[float]) -> None:
        """Pose the robot, and the held body with it."""
        self.arm.move_to(q)
        self.held: Placed | None = None
        if self._grasp is not None:
            shape, *grasp = self._grasp
            tool = self.arm.frame(self.arm.tool)
            position, quaternion = pybullet().multiplyTransforms(*tool, *grasp)
            self.held = (shape, position, quaternion)

    def near_robot(self, body: Placed, within: float) -> Any:
        """PyBullet's closest points from each link to a shape, up to `within` metres."""
        shape, position, quaternion = body
        return self.client.getClosestPoints(
            self.arm.id, -1, within, -2, -2, -1, shape, None, position, None, quaternion
        )

    def near_shape(self, a: Placed, b: Placed, within: float) -> Any:
        return self.client.getClosestPoints(
            -1, -1, within, -2, -2, a[0], b[0], a[1], b[1], a[2], b[2]
        )

    def near_link(self, a: int, b: int, within: float) -> Any:
        return self.client.getClosestPoints(self.arm.id, self.arm.id, within, a, b)

    def _shape(self, parts: tuple[Part, ...]) -> int:
        if parts not in self._shapes:
            self._shapes[parts] = collision_shape(self.client, parts)
        return self._shapes[parts]

    def _load_robot(self) -> None:
        self._shapes: dict[tuple[Part, ...], int] = {}
        flags = pybullet().URDF_USE_SELF_COLLISION
        self.arm = arm = Arm(self.client, self.scene.robot, flags)
        self.root = Pose(*self.client.getBasePositionAndOrientation(arm.id))
        self.linkage = linkage = linkage_of(self.scene.robot)
        self.links = [arm.links[name] for name in linkage.levers]
        self.levers = np.array(list(linkage.levers.values()))
        """Shape (links, joints)."""
        self.moving = {arm.links[name] for name, lever in linkage.levers.items() if lever.any()}
        self.hand = {arm.links[name] for name in linkage.hand}
        self.pairs = [(arm.links[a], arm.links[b]) for a, b in linkage.pairs]
        self.pair_levers = np.array(
            [relative(linkage.levers[a], linkage.levers[b]) for a, b in linkage.pairs]
        )
        for pair in itertools.combinations(self.links, 2):
            self.client.setCollisionFilterPair(arm.id, arm.id, *pair, pair in self.pairs)


def _shrunk(part: Part) -> Part:
    x, y, z = (max(length - 2 * HELD_SHRINK, length / 2) for length in part.size)
    if isinstance(part, Box):
        return replace(part, size=(x, y, z))
    return replace(part, radius=x / 2, height=z)
