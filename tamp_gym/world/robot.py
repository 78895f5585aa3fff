"""Robots: a URDF arm with a parallel or suction gripper, at the origin or on a holonomic base."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from tamp_gym.errors import unknown_name
from tamp_gym.world.mobile_base import on_mobile_base
from tamp_gym.world.pose import Array, frozen
from tamp_gym.world.urdf import Link, read_links

ROBOTS = ("panda", "mobile-panda", "ur10")


@dataclass(frozen=True)
class Robot:
    """A configuration lists a mobile base's x, y and yaw, the arm, and a finger if there is one."""

    name: str
    urdf: Path
    tool: str
    """The link between the fingertips, or on the suction face. It approaches along z, and
    fingers close along y."""
    finger: str | None
    """The joint that holds half the gap between the fingers, or None for a suction tool."""
    home: tuple[float, ...]
    """The arm's joints at rest, and while the base drives."""
    mobile: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return load_robot, (self.name,)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        return read_links(self.urdf)

    @cached_property
    def chain(self) -> tuple[int, ...]:
        """The indices of the links from the root to the tool."""
        chain = [[link.name for link in self.links].index(self.tool)]
        while chain[0] != 0:
            chain.insert(0, self.links[chain[0]].parent)
        return tuple(chain)

    @cached_property
    def joints(self) -> tuple[str, ...]:
        """The names of a configuration's entries."""
        joints = (self.links[index].joint for index in self.chain)
        moving = tuple(joint.name for joint in joints if joint.kind != "fixed")
        return (*moving, self.finger) if self.finger else moving

    @cached_property
    def base(self) -> slice:
        """The base's entries of a configuration: none for a fixed arm."""
        return slice(0, 3 if self.mobile else 0)

    @cached_property
    def arm(self) -> slice:
        """The arm's entries of a configuration."""
        return slice(self.base.stop, len(self.joints) - bool(self.finger))

    @cached_property
    def limits(self) -> Array:
        """The lowest and highest configuration, shape (2, joints)."""
        limits = {link.joint.name: link.joint.limits for link in self.links}
        return frozen(np.array([limits[name] for name in self.joints]).T.copy())

    @cached_property
    def open(self) -> float:
        """The finger joint's value when the hand is wide open; 0 for a suction tool."""
        return float(self.limits[1, -1]) if self.finger else 0.0

    def at_rest(self, base: Sequence[float] = ()) -> tuple[float, ...]:
        """The configuration with the arm at home and the hand open, for a base at (x, y, yaw)."""
        return (*map(float, base), *self.home, self.open)[: len(self.joints)]

    def joint_values(self, q: Array) -> dict[str, float]:
        """The value of every moving URDF joint at `q`, mimic joints included."""
        values = dict(zip(self.joints, q.tolist(), strict=True))
        moving = (link.joint for link in self.links if link.joint.kind != "fixed")
        return {j.name: j.multiplier * values[j.leader] + j.offset for j in moving}


@cache
def load_robot(name: str) -> Robot:
    """One of `ROBOTS`."""
    if name not in ROBOTS:
        raise unknown_name("robot", name, ROBOTS)
    if name == "ur10":
        home = (0.0, -2.0, 1.6, -1.171, -1.571, 0.0)
        return Robot(name, Path(__file__).with_name("ur10.urdf"), "tool", None, home, mobile=False)
    mobile = name.startswith("mobile-")
    urdf = _pybullet_data() / "franka_panda" / "panda.urdf"
    return Robot(
        name,
        on_mobile_base(urdf) if mobile else urdf,
        tool="panda_grasptarget",
        finger="panda_finger_joint1",
        home=(0.0, -0.785, 0.0, -2.2, 0.0, 1.415, 0.785),
        mobile=mobile,
    )


def _pybullet_data() -> Path:
    spec = find_spec("pybullet_data")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the Panda's model comes with PyBullet: pip install pybullet")
    return Path(spec.origin).parent
