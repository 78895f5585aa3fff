"""Walking and posing a tree of links."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from tamp_gym.world.pose import Array
from tamp_gym.world.urdf import Joint, Link


def chain_to(links: Sequence[Link], index: int) -> list[int]:
    """The indices of the links from the root to this one."""
    chain = [index]
    while chain[-1] != 0:
        chain.append(links[chain[-1]].parent)
    return chain[::-1]


def subtree(links: Sequence[Link], index: int) -> list[int]:
    """The indices of a link and of all that it carries."""
    found = {index}
    for other in range(index + 1, len(links)):
        if links[other].parent in found:
            found.add(other)
    return sorted(found)


def joint_pose(joint: Joint, value: Any) -> Array:
    """The child's pose in its parent's frame, shape (..., 4, 4) for values of any shape."""
    x, y, z = joint.axis
    value, twist = np.asarray(value, float)[..., None, None], np.zeros((4, 4))
    if joint.kind == "prismatic":
        twist[:3, 3] = joint.axis
        return joint.origin @ (np.eye(4) + value * twist)
    twist[:3, :3] = ((0, -z, y), (z, 0, -x), (-y, x, 0))
    return joint.origin @ (np.eye(4) + np.sin(value) * twist + (1 - np.cos(value)) * twist @ twist)


def poses_of(links: Sequence[Link], values: Mapping[str, Any]) -> list[Array]:
    """Each link's pose when the leading joints have `values` (arrays too), or else zero."""
    poses: list[Array] = []
    for link in links:
        joint, pose = link.joint, link.joint.origin
        if joint.kind != "fixed":
            pose = joint_pose(joint, joint.multiplier * values.get(joint.leader, 0) + joint.offset)
        poses.append(poses[link.parent] @ pose if poses else pose)
    return poses


def hulls_at(link: Link, pose: Array) -> list[Array]:
    return [points @ pose[:3, :3].T + pose[:3, 3] for points in link.hulls]


def unused(name: str, taken: Collection[str]) -> str:
    """`name`, with underscores added until it is not taken."""
    while name in taken:
        name += "_"
    return name
