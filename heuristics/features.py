"""What a network is told of each candidate: the observation, seen from that candidate's own frame.

That frame's x axis points to where the hand or the base comes from or, for a placement, along the
hand's bearing. Its origin is under the body. The image is read at fixed *taps* in this frame, so a
network need not learn the same clearance again at every position and angle.
"""

import math
from collections.abc import Sequence

import numba
import numpy as np
from numpy.typing import NDArray

from tamp_gym.geometry.fast.compiling import entry, kernel, read_only
from tamp_gym.mdp.decision import MOST_COORDINATES
from tamp_gym.mdp.observation import (
    CHANNELS,
    CONTEXT,
    DISTANCE_UNIT,
    FAR_SPAN,
    IMAGE_SHAPE,
    KINDS,
    NEAR_SPAN,
    SIZE_UNIT,
)
from tamp_gym.world import Array
from tamp_gym.world.robot import BASE_DISTANCES

Floats = NDArray[np.float32]

_DIRECTION, _ANGLE, _PLACEMENT, _BASE = range(len(KINDS))
_BEARINGS = (0.0, 0.0, math.pi, math.pi / 2, -math.pi / 2)
"""Of the hand, for each of `DIRECTIONS`."""
_BODY, _REGION, _APPROACH, _CLOSING, _ROBOT, _NEXT = (
    CONTEXT[name].start
    for name in (
        "body size", "region size", "tool approach", "tool closing", "robot position",
        "next position",
    )
)  # fmt: skip
_SIZE = IMAGE_SHAPE[1]
_POSE_FEATURES, _OWN_FEATURES = 22, 64
_WIDTHS = {"grasp-direction": 1, "grasp-angle": 1, "placement": 3, "base-pose": 2}


def _grid(
    channel: str, along: Sequence[float], across: Sequence[float] = (0.0,), at_base: bool = False
) -> list[tuple[float, ...]]:
    """Taps as rows: the channel, its pixels a metre, x, y, and 1 if they move with the base."""
    scale = _SIZE / (FAR_SPAN if channel == "far height" else NEAR_SPAN)
    return [(CHANNELS.index(channel), scale, x, y, at_base) for x in along for y in across]


def _way_in(view: str) -> list[tuple[float, ...]]:
    return [
        *_grid(f"{view}closeness", (0.0, 0.07, 0.14, 0.21), (-0.1, 0.0, 0.1)),
        *_grid(f"{view}height", (0.1, 0.2), (-0.07, 0.0, 0.07)),
        *_grid(f"{view}ceiling", (0.0,)),
        *_grid(f"{view}ceiling", (0.08, 0.18), (-0.07, 0.0, 0.07)),
    ]


_GRASP_TAPS = [
    *_way_in(""),
    *_way_in("next "),
    *_grid("far height", (0.15,)),
    *_grid("far height", (0.25, 0.35, 0.45, 0.55, 0.7), (-0.25, 0.0, 0.25)),
]
_TAPS = {
    "grasp-direction": np.array(_GRASP_TAPS),
    "grasp-angle": np.array(_GRASP_TAPS),
    "placement": np.array([
        *_grid("closeness", (-0.035, 0.0, 0.035), (-0.035, 0.0, 0.035)),
        *_grid("closeness", (-0.065, 0.065), (-0.012, 0.012)),
        *_grid("closeness", (-0.1, 0.0, 0.1), (-0.1, 0.1)),
        *_grid("closeness", (-0.18, -0.11, 0.11)),
        *_grid("closeness", (0.0,), (-0.16, -0.065, 0.065, 0.16)),
        *_grid("height", (-0.1, -0.05, 0.05, 0.1)),
        *_grid("height", (0.0,), (-0.06, 0.06)),
        *_grid("ceiling", (-0.1, 0.0)),
    ]),
    "base-pose": np.array([
        *_grid("far height", (-0.24, -0.17, -0.1, -0.03, 0.1), (-0.17, 0.0, 0.17), at_base=True),
        *_grid("height", (0.09, 0.14, 0.2), (-0.07, 0.0, 0.07)),
        *_grid("ceiling", (0.1,), (-0.05, 0.05)),
    ]),
}  # fmt: skip
"""With the pose's features, each kind has a multiple of eight, which suits vector registers."""


def feature_count(kind: str) -> int:
    return _POSE_FEATURES + len(_TAPS[kind]) if kind in KINDS else _OWN_FEATURES


def features(
    kind: str, images: NDArray[np.uint8], contexts: Floats, owners: NDArray[np.int64], rows: Array
) -> Floats:
    """A row of features for each binding in `rows`, at the observation that `owners` gives it."""
    if kind not in KINDS:
        return _own_features(rows)
    out = np.empty((len(rows), feature_count(kind)), np.float32)
    images, contexts = np.ascontiguousarray(images), np.ascontiguousarray(contexts, np.float32)
    rows = np.ascontiguousarray(rows, float)
    if rows.ndim != 2 or rows.shape[1] < _WIDTHS[kind]:  # The kernel checks no bounds.
        raise ValueError(f"a {kind} is a row of {_WIDTHS[kind]}, but these have shape {rows.shape}")
    _features(KINDS.index(kind), _TAPS[kind], images, contexts, owners, rows, out)
    return out


def _own_features(rows: Array) -> Floats:
    """For a user's decision, which has no known frame: each coordinate, waves of it, the option."""
    points = np.zeros((len(rows), MOST_COORDINATES))
    points[:, : rows.shape[1]] = rows
    angles = np.hstack([math.tau * count * points for count in (0.5, 1, 2)])
    options = points[:, :1].astype(int) == np.arange(_OWN_FEATURES - 7 * MOST_COORDINATES)
    return np.hstack((points, np.cos(angles), np.sin(angles), options), dtype=np.float32)


@kernel
def _frame(kind: int, context: Floats, row: Array) -> tuple[float, float, float, float, float]:
    """A binding as streams read it: x, y, its angle's cosine and sine, and a base's distance."""
    turn = row[2] if kind == _PLACEMENT else row[0]
    angle = _BEARINGS[int(turn)] if kind == _DIRECTION else (2 * turn - 1) * math.pi
    cos, sin = math.cos(angle), math.sin(angle)
    if kind == _BASE:
        near, far = BASE_DISTANCES
        return 0.0, 0.0, cos, sin, near + row[1] * (far - near)
    if kind != _PLACEMENT:
        return 0.0, 0.0, cos, sin, 0.0
    length, width = context[_BODY], context[_BODY + 1]
    room_x = max(context[_REGION] - (abs(cos) * length + abs(sin) * width) / 2, 0.0)
    room_y = max(context[_REGION + 1] - (abs(sin) * length + abs(cos) * width) / 2, 0.0)
    return (row[0] - 0.5) * room_x * SIZE_UNIT, (row[1] - 0.5) * room_y * SIZE_UNIT, cos, sin, 0.0


@kernel
def _tap(images: NDArray[np.uint8], owner: int, channel: int, x: float, y: float) -> float:
    """The image between its pixels, `x` and `y` pixels from its middle."""
    middle, last = (_SIZE - 1) / 2, _SIZE - 1.001
    x, y = min(max(x + middle, 0.0), last), min(max(y + middle, 0.0), last)
    column, row, one = np.uint32(np.int32(x)), np.uint32(np.int32(y)), np.uint32(1)
    u, v, view = x - column, y - row, images[owner, channel]
    low = view[row, column] * (1 - u) + view[row, column + one] * u
    high = view[row + one, column] * (1 - u) + view[row + one, column + one] * u
    return (low + v * (high - low)) / 255


@entry(
    numba.int64, read_only(2), numba.uint8[:, :, :, ::1], numba.float32[:, ::1], numba.int64[::1],
    read_only(2), numba.float32[:, ::1],
)  # fmt: skip
def _features(
    kind: int, taps: Array, images: NDArray[np.uint8], contexts: Floats, owners: NDArray[np.int64],
    rows: Array, out: Floats,
) -> None:  # fmt: skip
    for i in range(len(rows)):
        context = contexts[owners[i]]
        x, y, cos, sin, distance = _frame(kind, context, rows[i])
        # The robot as it stands now, from the body or the parked base, and from the next stop.
        robot_x, robot_y = context[_ROBOT] * DISTANCE_UNIT, context[_ROBOT + 1] * DISTANCE_UNIT
        ax, ay = robot_x - x - distance * cos, robot_y - y - distance * sin
        bx = robot_x - context[_NEXT] * DISTANCE_UNIT
        by = robot_y - context[_NEXT + 1] * DISTANCE_UNIT
        # A body that is being placed turns with the candidate, and so does the hand round it.
        c, s = (1.0, 0.0) if kind == _PLACEMENT else (cos, sin)
        pose = (
            x, y, abs(x), abs(y), cos * x + sin * y, cos * y - sin * x,
            cos, sin, abs(cos * sin),
            1.0 * (kind == _DIRECTION and rows[i, 0] == 0) + distance,
            cos * ax + sin * ay, cos * ay - sin * ax, math.sqrt(ax * ax + ay * ay),
            cos * bx + sin * by, cos * by - sin * bx,
            c * context[_APPROACH] + s * context[_APPROACH + 1],
            c * context[_APPROACH + 1] - s * context[_APPROACH],
            c * context[_CLOSING] + s * context[_CLOSING + 1],
            c * context[_CLOSING + 1] - s * context[_CLOSING],
            abs(c) * context[_BODY] + abs(s) * context[_BODY + 1],
            abs(s) * context[_BODY] + abs(c) * context[_BODY + 1],
            math.sqrt(x * x + y * y),
        )  # fmt: skip
        for j in range(_POSE_FEATURES):
            out[i, j] = pose[j]
        for j in range(len(taps)):
            scale, along, across = taps[j, 1], taps[j, 2] + taps[j, 4] * distance, taps[j, 3]
            u, v = x + cos * along - sin * across, y + sin * along + cos * across
            out[i, _POSE_FEATURES + j] = _tap(
                images, owners[i], int(taps[j, 0]), scale * u, scale * v
            )
