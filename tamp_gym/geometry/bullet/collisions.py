"""What is hit in one configuration. Each function yields as it finds, so a caller may stop."""

from collections.abc import Container, Iterator

from tamp_gym.geometry.bullet.simulator import Simulator
from tamp_gym.geometry.interface import MIN_GAP
from tamp_gym.world import ROBOT


def hits(simulator: Simulator) -> Iterator[str]:
    """The bodies hit by the robot or the held body, then "robot" if it hits itself or that body."""
    yield from bodies_hit(simulator, simulator.moving)
    if _hits_held(simulator) or _hits_itself(simulator):
        yield ROBOT


def bodies_hit(simulator: Simulator, links: Container[int]) -> Iterator[str]:
    """The bodies hit by one of `links` or the held body."""
    held = simulator.held
    for index in simulator.obstacles:
        body = simulator.bodies[index]
        points = simulator.near_robot(body, MIN_GAP)
        if (points and any(point[3] in links for point in points)) or (
            held and simulator.near_shape(held, body, MIN_GAP)
        ):
            yield simulator.scene.bodies[index].name


def _hits_held(simulator: Simulator) -> bool:
    points = simulator.near_robot(simulator.held, MIN_GAP) if simulator.held else ()
    return any(point[3] not in simulator.hand for point in points)


def _hits_itself(simulator: Simulator) -> bool:
    # One contact pass is several times cheaper than asking about every pair of links. It keeps
    # points from earlier passes, so it only names the pairs to ask about.
    simulator.client.performCollisionDetection()
    suspects = {point[3:5] for point in simulator.client.getContactPoints()}
    return any(simulator.near_link(a, b, MIN_GAP) for a, b in suspects)
