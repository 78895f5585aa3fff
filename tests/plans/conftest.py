"""Plans scripted by hand, so that each test can break exactly one thing."""

import math
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest

from tamp_gym.geometry import make_geometry
from tamp_gym.plans import Action, Grip, Move, Plan, Release
from tamp_gym.symbolic import SymbolicTask, parse_domain, parse_streams
from tamp_gym.world import Body, Box, Goal, Pose, Region, Scene, load_robot


class Script:
    """Drives the tool through given points, with no regard for what is in the way."""

    def __init__(self, scene):
        self.scene, self.q = scene, np.array(scene.start)
        self.actions, self.motions = [], []
        self.geometry = make_geometry("pybullet", scene)

    def joints(self, q):
        self.motions.append(Move("move", np.array([self.q, q])))
        self.q = np.array(q)
        return self

    def tool(self, x, y, z, pitch=0.0, yaw=0.0):
        """The hand points down, or along x with a pitch of -pi/2."""
        target = Pose.from_rpy((x, y, z), (math.pi, pitch, yaw)).matrix()
        state, rng = self.scene.initial_state.at(self.q), np.random.default_rng(0)
        return self.joints(self.geometry.inverse_kinematics(state, target, rng, False).path[0])

    def line(self, start, end, **angles):
        for point in np.linspace(start, end, 5):
            self.tool(*point, **angles)
        return self

    def fingers(self, half_gap):
        return self.joints([*self.q[:-1], half_gap])

    def then(self, motion):
        self.motions.append(motion)
        return self

    def action(self, name, *args):
        self.actions.append(Action(name, args, tuple(self.motions)))
        self.motions = []
        return self

    def pick(self, body, x, y, z, half_gap=0.021, **angles):
        self.line((x, y, z + 0.1), (x, y, z), **angles).fingers(half_gap).then(Grip(body))
        self.line((x, y, z), (x, y, z + 0.1), **angles)
        return self.action("pick", body, "top", "start", "#g", "#c1", "#t1")

    def place(self, body, region, x, y, z, **angles):
        self.line((x, y, z + 0.1), (x, y, z), **angles).then(Release(region)).fingers(0.04)
        self.line((x, y, z), (x, y, z + 0.1), **angles)
        return self.action("place", body, region, "#p", "#g", "#c2", "#t2")

    def plan(self, task=None):
        if self.motions:
            self.action("wave")
        self.geometry.close()
        return Plan(self.scene, tuple(self.actions), task)


@pytest.fixture(scope="session")
def script():
    return Script


@pytest.fixture(scope="session")
def scene():
    """A 0.04 x 0.04 x 0.1 block at (0.5, -0.2), to be put on a tray at (0.5, 0.2)."""
    robot = load_robot("panda")
    table = Body("table", (Box((0.5, 0.8, 0.04)),), Pose.at(0.5, 0, -0.02), (0.85, 0.75, 0.6))
    block = Body("block", (Box((0.04, 0.04, 0.1)),), Pose.at(0.5, -0.2, 0.05), (0.9, 0.35, 0.3))
    regions = (Region.on_top("top", table), Region("tray", "table", (0.2, 0.2), (0.0, 0.2, 0.02)))
    return Scene(robot, robot.at_rest(), (table,), (block,), regions, Goal((("block", "tray"),)))


@pytest.fixture(scope="session")
def task():
    folder = files("tamp_gym") / "manipulation"
    init = (
        ("HandEmpty",), ("Graspable", "block"), ("Stackable", "block", "tray"),
        ("Pose", "block", "start"), ("AtPose", "block", "start"),
        ("Supported", "block", "start", "top"), ("On", "block", "top"),
    )  # fmt: skip
    domain = parse_domain((folder / "domain.pddl").read_text())
    streams = parse_streams((folder / "stream.pddl").read_text())
    return SymbolicTask(domain, streams, init, (("On", "block", "tray"),))


@pytest.fixture(scope="session")
def plan(scene, task):
    script = Script(scene).pick("block", 0.5, -0.2, 0.08)
    return script.place("block", "tray", 0.5, 0.2, 0.08).plan(task)


@pytest.fixture(scope="session")
def with_obstacle(plan):
    """The sound plan, in a scene with one more fixed box."""

    def build(size, at):
        fixed = (*plan.scene.fixed, Body("obstacle", (Box(size),), Pose.at(*at)))
        return replace(plan, scene=replace(plan.scene, fixed=fixed))

    return build
