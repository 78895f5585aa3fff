"""Forward kinematics, and inverse kinematics by damped least squares."""

import math

from tamp_gym.geometry.fast.compiling import kernel
from tamp_gym.geometry.fast.model import PRISMATIC, REVOLUTE, Model, Records
from tamp_gym.geometry.fast.vectors import (
    Frame,
    add,
    compose,
    cross,
    dot,
    load,
    norm,
    scale,
    store,
    sub,
)
from tamp_gym.geometry.interface import IK_TOLERANCE
from tamp_gym.world import Array, Vector


@kernel
def pose_joints(joints: Records, frames: Array, q: Array, first: int) -> None:
    """Set the robot's frames for configuration `q`, from frame `first` on."""
    for i in range(first, len(joints)):
        joint = joints[i]
        x, y, z, origin = compose(load(frames[joint.parent]), load(joint.origin))
        value = joint.multiplier * q[joint.variable] + joint.offset
        if joint.kind == REVOLUTE:
            s, c = _sin_cos(value)
            x, y = add(scale(x, c), scale(y, s)), sub(scale(y, c), scale(x, s))
        elif joint.kind == PRISMATIC:
            origin = add(origin, scale(z, value))
        store(frames[i], (x, y, z, origin))


@kernel
def _sin_cos(angle: float) -> tuple[float, float]:
    """Good to 1e-10, and several times faster than the C library's."""
    x = (angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)) / 4
    u = x * x
    s = x * (1 - u / 6 * (1 - u / 20 * (1 - u / 42 * (1 - u / 72 * (1 - u / 110)))))
    c = 1 - u / 2 * (1 - u / 12 * (1 - u / 30 * (1 - u / 56 * (1 - u / 90 * (1 - u / 132)))))
    s, c = 2 * s * c, c * c - s * s
    return 2 * s * c, c * c - s * s


@kernel
def converge(model: Model, q: Array, target: Frame) -> bool:
    """Move the arm's entries of `q` until the tool is at `target`. False if they get stuck.

    The base's frames must already be posed for `q`.
    """
    joints, frames, limits, work = model.joints, model.frames, model.limits, model.work
    first, stop = model.status[0].arm_first, model.status[0].arm_stop
    best, stalls = math.inf, 0
    for _ in range(50):
        pose_joints(joints, frames, q, first + 1)
        tool = load(frames[len(joints) - 1])
        shift, turn = sub(target[3], tool[3]), _rotation_between(tool, target)
        if max(norm(shift), norm(turn)) < IK_TOLERANCE / 10:
            return True
        turn = scale(turn, _RADIAN)
        error = dot(shift, shift) + dot(turn, turn)
        stalls += error > 0.85 * best
        best = min(best, error)
        if stalls > 3:
            return False

        # Column i of `work` is joint i's column of the Jacobian; the last seven hold J J' and e.
        for i in range(first, stop):
            _, _, axis, origin = load(frames[i + 1])
            linear, angular = cross(axis, sub(tool[3], origin)), scale(axis, _RADIAN)
            if joints[i + 1].kind == PRISMATIC:
                linear, angular = axis, (0.0, 0.0, 0.0)
            push = dot(linear, shift) + dot(angular, turn)
            pinned = (q[i] <= limits[0, i] and push < 0) or (q[i] >= limits[1, i] and push > 0)
            _set_column(work, i, scale(linear, 1.0 - pinned), scale(angular, 1.0 - pinned))
        _set_column(work, stop + 6, shift, turn)
        # Damping by the error itself is bold near the target and careful far from it (Sugihara,
        # "Solvability-unconcerned inverse kinematics by the Levenberg-Marquardt method").
        _solve_damped(work, first, stop, 0.1 * error + 1e-7)
        for i in range(first, stop):
            step = 0.0
            for row in range(6):
                step += work[row, i] * work[row, stop + 6]
            q[i] = min(max(q[i] + step, limits[0, i]), limits[1, i])
    return False


_RADIAN = 0.3
"""The metres of position error that weigh as much as a radian of orientation error."""


@kernel
def _rotation_between(a: Frame, b: Frame) -> Vector:
    """The rotation vector, in the world, that turns `a` into `b`."""
    axis = scale(add(add(cross(a[0], b[0]), cross(a[1], b[1])), cross(a[2], b[2])), 0.5)
    sine, cosine = norm(axis), (dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2]) - 1) / 2
    if sine < 1e-9:
        # A half turn's axis is lost here. Any push leaves that point.
        return axis if cosine > 0 else a[2]
    return scale(axis, math.atan2(sine, cosine) / sine)


@kernel
def _set_column(work: Array, column: int, top: Vector, bottom: Vector) -> None:
    for row in range(3):
        work[row, column], work[row + 3, column] = top[row], bottom[row]


@kernel
def _solve_damped(work: Array, first: int, stop: int, damping: float) -> None:
    """Turn column `stop + 6`, e, into (J J' + damping I)^-1 e, by Gaussian elimination."""
    system = work[:, stop : stop + 7]
    for row in range(6):
        for column in range(row, 6):
            total = damping if row == column else 0.0
            for i in range(first, stop):
                total += work[row, i] * work[column, i]
            system[row, column] = total
    for pivot in range(5):
        for row in range(pivot + 1, 6):
            factor = system[pivot, row] / system[pivot, pivot]
            for column in range(row, 7):
                system[row, column] -= factor * system[pivot, column]
    for row in range(5, -1, -1):
        for column in range(row + 1, 6):
            system[row, 6] -= system[row, column] * system[column, 6]
        system[row, 6] /= system[row, row]
