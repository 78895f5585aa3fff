"""The stream `sample-base`: where a mobile robot parks to reach a body."""

import math

from tamp_gym.manipulation.grasps import Grasp, usable_holds
from tamp_gym.mdp import Context, Decision, Failure, Focus
from tamp_gym.world import Array, Scene, WorldState


def base_decision(scene: Scene, body: str, pose: str, grasp: str) -> Decision | None:
    return Decision("base-pose", body, periodic=(True, False)) if scene.robot.mobile else None


def base_focus(scene: Scene, world: WorldState, body: str, pose: Array, grasp: Grasp) -> Focus:
    return Focus(pose, usable_holds(world, grasp)[0].tool)


def sample_base(
    context: Context, body: str, pose: Array, grasp: Grasp, binding: tuple[float, ...] | None = None
) -> tuple[Array] | Failure:
    """The robot's configuration once it has parked, facing the body. A fixed arm stays as it is.

    The binding is the base's bearing in the body's frame, from -pi to pi, then its distance.
    """
    world, robot = context.world, context.scene.robot
    if binding is None:
        return (world.q,)
    near, far = robot.base_distances
    (cos, _, _, x), (sin, _, _, y), _, _ = pose.tolist()
    bearing = math.atan2(sin, cos) + (2 * binding[0] - 1) * math.pi
    distance = near + binding[1] * (far - near)
    # Turn the short way round, unless that would wind the base past its limit.
    yaw = world.q.item(2)
    yaw += math.remainder(bearing + math.pi - yaw, math.tau)
    if not robot.limits.item(0, 2) <= yaw <= robot.limits.item(1, 2):
        yaw -= math.copysign(math.tau, yaw)
    q = world.q.copy()
    q[0], q[1], q[2] = x + distance * math.cos(bearing), y + distance * math.sin(bearing), yaw
    if obstacles := context.geometry.collisions(world.at(q)):
        return Failure("there is no room to park", obstacles)
    return (q,)
