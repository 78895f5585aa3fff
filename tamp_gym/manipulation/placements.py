"""The stream `sample-placement`: where on a region the held body is set down."""

import math

from tamp_gym.mdp import Context, Decision, Focus
from tamp_gym.world import Array, Scene, WorldState, inverse, upright, yaw_of


def placement_decision(scene: Scene, body: str, region: str) -> Decision | None:
    if max(scene.region(region).size) == 0:
        return None
    return Decision("placement", body, region, periodic=(False, False, True))


def placement_focus(scene: Scene, world: WorldState, body: str, region: str) -> Focus:
    """The body in the middle of the region, and the hand as it is at a bearing of zero."""
    tool = upright(0, 0, 0, -_hand_bearing(world.grasp)) @ inverse(world.grasp)
    return Focus(_standing(scene, world, body, region), tool)


def sample_placement(
    context: Context, body: str, region: str, binding: tuple[float, ...] | None = None
) -> tuple[Array]:
    """The binding is x and y across the region, then the hand's bearing from -pi to pi.

    The body's centre stays a quarter of its turned bounding box from the edge. On a region that is
    a single spot, the body keeps the yaw that it had.
    """
    scene, world = context.scene, context.world
    middle = _standing(scene, world, body, region)
    if binding is None:
        x, y, z = middle[:3, 3]
        return (_centred(scene, body, upright(x, y, z, yaw_of(world.poses[scene.index(body)]))),)
    yaw = (2 * binding[2] - 1) * math.pi - _hand_bearing(world.grasp)
    cos, sin = abs(math.cos(yaw)), abs(math.sin(yaw))
    (length, width), (x, y, _) = scene.region(region).size, scene.body(body).size
    room_x = max(length - (cos * x + sin * y) / 2, 0.0)
    room_y = max(width - (sin * x + cos * y) / 2, 0.0)
    pose = middle.dot(upright((binding[0] - 0.5) * room_x, (binding[1] - 0.5) * room_y, 0, yaw))
    return (_centred(scene, body, pose),)


def _centred(scene: Scene, body: str, pose: Array) -> Array:
    """`pose`, shifted to put the body's middle where its origin was. A mesh's may be far apart."""
    x, y, _ = scene.body(body).middle
    return pose @ upright(-x, -y, 0) if x or y else pose


def _standing(scene: Scene, world: WorldState, body: str, region: str) -> Array:
    """The pose of `body` standing in the middle of `region`."""
    frame = scene.region_frame(scene.region(region), world)
    frame[2, 3] -= scene.body(body).bounds[0][2]
    return frame


def _hand_bearing(grasp: Array) -> float:
    """In the body's frame: where a level hand points, or along what a hand above closes."""
    row = 1 if abs(grasp.item(2, 2)) > 0.5 else 2
    return math.atan2(grasp.item(row, 1), grasp.item(row, 0))
