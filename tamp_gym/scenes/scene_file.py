"""A scene file once it is read, and the problem that each seed makes of it."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tamp_gym.errors import check_seed
from tamp_gym.files import PathLike, read_text
from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import Problem
from tamp_gym.world import Body, Box, Cylinder, Goal, Pose, Region, Scene, inverse, load_robot


@dataclass(frozen=True)
class SceneFile:
    """A parsed scene file. It can be pickled."""

    name: str
    """The file's name without its suffix, which its problems take."""
    digest: str
    """Changes when the file does, or any file that it names."""
    scene: Scene

    def problem(self, seed: int = 0) -> Problem:
        check_seed(seed)
        supports = {body.name: self._support(body) for body in self.scene.movable}
        return manipulation_problem(self.name, int(seed), self.scene, supports)

    def _support(self, body: Body) -> str:
        bottom = body.pose.position[2] + body.bounds[0][2]
        tops = {b.name: b.pose.position[2] + b.bounds[1][2] for b in self.scene.fixed}
        return min(tops, key=lambda name: abs(tops[name] - bottom))


def load_problem(path: PathLike, seed: int = 0) -> Problem:
    """The problem in a scene file, with its ranges drawn from `seed`."""
    return read_scene(path).problem(seed)


def read_scene(path: PathLike) -> SceneFile:
    import yaml

    text = read_text(path)
    top = yaml.safe_load(text)
    fixed, movable = (tuple(_body(*b) for b in top[key].items()) for key in ("fixed", "movable"))
    bodies, regions = {body.name: body for body in fixed + movable}, []
    for name, region in top["regions"].items():
        surface = bodies[region["surface"]]
        x, y, _, _ = (inverse(surface.pose.matrix()) @ (*region["at"], 0, 1)).tolist()
        at = (x, y, surface.bounds[1][2])
        regions.append(Region(name, surface.name, tuple(region["size"]), at))
    robot, goal = load_robot(top["robot"]), Goal(tuple(top["goal"].items()))
    scene = Scene(robot, robot.at_rest(), fixed, movable, tuple(regions), goal)
    return SceneFile(Path(path).stem, hashlib.sha256(text.encode()).hexdigest(), scene)


def _body(name: str, body: dict[str, Any]) -> Body:
    part = Box(tuple(body["box"])) if "box" in body else Cylinder(**body["cylinder"])
    return Body(name, (part,), Pose.at(*body["at"]))
