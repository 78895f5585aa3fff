"""Reading a URDF file's kinematic tree and collision shapes."""

import itertools
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tamp_gym.errors import InputError
from tamp_gym.files import read_text
from tamp_gym.world.pose import Array, Pose, Vector


@dataclass(frozen=True, eq=False)
class Joint:
    name: str
    kind: str
    """One of "fixed", "revolute" and "prismatic"."""
    origin: Array
    """The child link's pose in the parent's frame when the joint's value is zero."""
    axis: Vector
    limits: tuple[float, float]
    leader: str
    """The joint that sets this one's value, as `multiplier * leader + offset`: often itself."""
    multiplier: float
    offset: float


@dataclass(frozen=True, eq=False)
class Link:
    name: str
    parent: int
    """The parent's index among the links, which is lower than this one's; -1 for the root."""
    joint: Joint
    hulls: tuple[Array, ...]
    """For each collision shape, points (n, 3) in the link's frame whose convex hull it is."""


def read_links(path: Path) -> tuple[Link, ...]:
    """The links of a URDF, each after its parent."""
    robot = ET.fromstring(read_text(path))
    elements = {link.attrib["name"]: link for link in robot.findall("link")}
    joints = {_child(joint, "child").attrib["link"]: joint for joint in robot.findall("joint")}
    links: list[Link] = []

    def add(name: str, parent: int, joint: ET.Element) -> None:
        hulls = tuple(_hull(shape, path) for shape in elements[name].findall("collision"))
        index = len(links)
        links.append(Link(name, parent, _joint(joint, path), hulls))
        for child, element in joints.items():
            if _child(element, "parent").attrib["link"] == name:
                add(child, index, element)

    root = next(name for name in elements if name not in joints)
    add(root, -1, ET.Element("joint", name="world", type="fixed"))
    return tuple(links)


def mesh_path(filename: str, urdf: Path) -> Path:
    """The file that a URDF's mesh element names."""
    return urdf.parent / filename.removeprefix("package://")


def _joint(element: ET.Element, path: Path) -> Joint:
    name, kind = element.attrib["name"], element.attrib["type"]
    if kind not in ("fixed", "revolute", "prismatic"):
        raise InputError(f"{path}: joint {name!r} is of type {kind!r}, which is not supported.")
    limit, mimic = _child(element, "limit"), _child(element, "mimic")
    return Joint(
        name,
        kind,
        _origin(element),
        _vector(_child(element, "axis").get("xyz", "1 0 0")),
        (float(limit.get("lower", 0)), float(limit.get("upper", 0))),
        mimic.get("joint", name),
        float(mimic.get("multiplier", 1)),
        float(mimic.get("offset", 0)),
    )


def _hull(collision: ET.Element, path: Path) -> Array:
    shape = _child(collision, "geometry")[0]
    if shape.tag == "box":
        points = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
        points *= _vector(shape.attrib["size"])
    elif shape.tag == "cylinder":  # As PyBullet builds it: a prism of 32 sides.
        rim = float(shape.attrib["radius"]) * np.exp(2j * np.pi * np.arange(32) / 32)
        half = float(shape.attrib["length"]) / 2
        points = np.array([(at.real, at.imag, z) for z in (-half, half) for at in rim])
    elif shape.tag == "mesh" and shape.attrib["filename"].lower().endswith(".obj"):
        lines = read_text(mesh_path(shape.attrib["filename"], path)).splitlines()
        vertices = dict.fromkeys(tuple(line.split()[1:4]) for line in lines if line[:2] == "v ")
        points = np.array(list(vertices), float) * _vector(shape.get("scale", "1 1 1"))
    else:
        raise InputError(f"{path}: a collision shape must be a box, a cylinder or an OBJ mesh.")
    origin = _origin(collision)
    return points @ origin[:3, :3].T + origin[:3, 3]


def _origin(element: ET.Element) -> Array:
    origin = _child(element, "origin")
    position, rpy = (_vector(origin.get(key, "0 0 0")) for key in ("xyz", "rpy"))
    return Pose.from_rpy(position, rpy).matrix()


def _child(element: ET.Element, tag: str) -> ET.Element:
    """The child with this tag, or an empty one so that URDF's defaults apply."""
    child = element.find(tag)
    return ET.Element(tag) if child is None else child


def _vector(text: str) -> Vector:
    x, y, z = map(float, text.split())
    return x, y, z
