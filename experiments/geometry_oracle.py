"""PyBullet's raw distances, as the judge of both geometry back ends, and poses to judge them on."""

import itertools

import numpy as np

from tamp_gym.geometry import make_geometry
from tamp_gym.world import ROBOT, Array, Pose, Scene, WorldState
from tamp_gym.world.bullet import Arm, Client, add_body

RANGE = 0.02
"""Gaps are measured up to this many metres."""


class Oracle:
    """Measures every pair that the interface names, with no culling and no shrinking."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.client = Client()
        self._arm = Arm(self.client, scene.robot)
        self._ids = [add_body(self.client, body) for body in scene.bodies]
        robot = scene.robot
        self._wrist = robot.arm.stop
        depths: list[int] = []
        for link in robot.links:
            depths.append((depths[link.parent] if depths else 0) + (link.joint.kind != "fixed"))
        self._depths = {
            self._arm.links[link.name]: min(depth, self._wrist)
            for link, depth in zip(robot.links, depths, strict=True)
            if link.hulls
        }
        """How many joints of the base and the arm carry each link."""
        pairs = itertools.combinations(self._depths, 2)
        self._pairs = [(a, b) for a, b in pairs if abs(self._depths[a] - self._depths[b]) > 1]

    def close(self) -> None:
        self.client.close()

    def tool_pose(self, q: Array) -> Array:
        self._arm.move_to(q.tolist())
        return Pose(*self._arm.frame(self._arm.tool)).matrix()

    def gaps(self, state: WorldState) -> dict[str, float]:
        """The metres from the robot and what it holds to each body, and to itself as "robot"."""
        robot, closest = self._arm.id, self.client.getClosestPoints
        tool = self.tool_pose(state.q)
        for index, pose in enumerate(state.poses):
            place = Pose.from_matrix(tool @ state.grasp if index == state.held else pose)
            self.client.resetBasePositionAndOrientation(self._ids[index], *place)
        points = {ROBOT: [p for a, b in self._pairs for p in closest(robot, robot, RANGE, a, b)]}
        for index, body in enumerate(self.scene.bodies):
            near = closest(robot, self._ids[index], RANGE)
            if index == state.held:
                points[ROBOT] += [point for point in near if self._depths[point[3]] < self._wrist]
                continue
            points[body.name] = [point for point in near if self._depths[point[3]] > 0]
            if state.held is not None:
                points[body.name] += closest(self._ids[state.held], self._ids[index], RANGE)
        return {name: min((p[8] for p in near), default=RANGE) for name, near in points.items()}

    def gap(self, state: WorldState) -> float:
        """The least of `gaps`, negative for an overlap."""
        return min(self.gaps(state).values())


def random_states(scene: Scene, count: int, rng: np.random.Generator) -> list[WorldState]:
    """States with a random arm, near a body if the robot is mobile. Every second one holds one."""
    states = []
    for number in range(count):
        q = rng.uniform(scene.robot.limits[0], scene.robot.limits[1])
        if scene.robot.mobile:
            near = scene.movable[rng.integers(len(scene.movable))].pose.position
            q[:2] = near[:2] + rng.uniform(-1.0, 1.0, 2)
        state = scene.initial_state.at(q)
        if number % 2:
            index = int(rng.integers(len(scene.movable)))
            _, (_, _, top) = scene.movable[index].bounds
            grasp = Pose.from_rpy((0.0, 0.0, top - 0.02), (np.pi, 0.0, 0.0))
            state = state.holding(index, grasp.matrix())
        states.append(state)
    return states


def states_near_contact(oracle: Oracle, count: int, rng: np.random.Generator) -> list[WorldState]:
    """States whose least gap is spread from about -6 to 10 mm.

    Each is found by bisecting from a clear state to a colliding one. Half of those have the tool
    inside a movable body, since a random arm seldom brings its fingers near one.
    """
    scene, states = oracle.scene, list[WorldState]()
    solver = make_geometry("fast", scene)
    while len(states) < count:
        for state in random_states(scene, 2, rng)[: count - len(states)]:
            wanted = rng.uniform(-0.006, 0.01)
            if oracle.gap(state) <= wanted:
                continue
            clear, blocked = state.q, random_states(scene, 1, rng)[0].q
            if rng.random() < 0.5:
                target = solver.tool_pose(blocked)
                target[:3, 3] = state.poses[rng.integers(len(state.poses)), :3, 3]
                path = solver.inverse_kinematics(state, target, rng, free=False).path
                blocked = blocked if path is None else path[0]
            if oracle.gap(state.at(blocked)) >= wanted:
                continue
            for _ in range(11):
                middle = (clear + blocked) / 2
                is_clear = oracle.gap(state.at(middle)) > wanted
                clear, blocked = (middle, blocked) if is_clear else (clear, middle)
            states.append(state.at(clear))
    return states
