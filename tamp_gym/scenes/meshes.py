"""A scene file's meshes, as convex pieces round the middle of their bounding box."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from tamp_gym.scenes.value import Value
from tamp_gym.world import Mesh, Part, Pose, Vector

_P = TypeVar("_P", bound=Part)


def read_mesh(fields: dict[str, Value], is_movable: bool) -> tuple[Mesh, ...]:
    scale = [1.0, 1.0, 1.0]
    if given := fields.get("scale"):
        items = given.vector("x", "y", "z") if given.is_list else [given] * 3
        if min(scale := [item.number() for item in items]) <= 0:
            raise given.error("a scale must be above zero.")
    concave = fields["concave"].flag() if "concave" in fields else not is_movable
    if concave and is_movable:
        raise fields["concave"].error(
            "only a fixed body can be concave. Build this one of 'parts'."
        )
    path = fields["mesh"].path()
    with fields["mesh"].blamed():
        return _centred(Mesh.load(path, scale, concave))


def stood_up(pieces: tuple[Mesh, ...], roll: float, pitch: float) -> tuple[Mesh, ...]:
    """The pieces turned within their body, which so stays upright: many files have y up."""
    if roll == pitch == 0:
        return pieces
    turn = Pose.from_rpy((0.0, 0.0, 0.0), (roll, pitch, 0.0)).matrix()[:3, :3]
    return _centred(tuple(Mesh.around((piece.array + piece.at) @ turn.T) for piece in pieces))


def moved(parts: tuple[_P, ...], by: Vector) -> tuple[_P, ...]:
    if not any(by):
        return parts
    return tuple(replace(part, at=tuple(np.add(part.at, by).tolist())) for part in parts)


def _centred(pieces: tuple[Mesh, ...]) -> tuple[Mesh, ...]:
    points = np.vstack([piece.array + piece.at for piece in pieces])
    return moved(pieces, tuple((-(points.min(axis=0) + points.max(axis=0)) / 2).tolist()))
