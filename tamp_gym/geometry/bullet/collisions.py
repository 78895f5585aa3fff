"""What is hit in the configuration that the simulator is in."""

from collections.abc import Container, Iterator

from tamp_gym.geometry.bullet.simulator import SKIN, Simulator
from tamp_gym.geometry.interface import MIN_GAP
from tamp_gym.world import ROBOT


def hits(simulator: Simulator) -> Iterator[str]:
    """The bodies hit by the robot or the held body, then "robot" if it hits itself or that body.

    One contact pass is several times cheaper than asking about every pair. It keeps points from
    earlier passes, though, so it only names the pairs to ask about.
    """
    client, robot = simulator.client, simulator.arm.id
    client.performCollisionDetection()
    contacts = {point[1:5] for point in client.getContactPoints()}
    if contacts:
        suspects = {body for contact in contacts for body in contact[:2]}
        for body, name in simulator.obstacles.items():
            if body in suspects and is_hit(simulator, body, simulator.moving):
                yield name
    pairs = (contact[2:] for contact in contacts if contact[0] == contact[1])
    hits_itself = any(client.getClosestPoints(robot, robot, MIN_GAP, *pair) for pair in pairs)
    if hits_itself or _hits_held(simulator):
        yield ROBOT


def is_hit(simulator: Simulator, body: int, links: Container[int]) -> bool:
    """Whether one of `links`, or the held body, hits the obstacle with this id."""
    closest, held = simulator.client.getClosestPoints, simulator.held
    limit = MIN_GAP - SKIN
    if any(p[8] < limit and p[3] in links for p in closest(simulator.arm.id, body, 0.0)):
        return True
    return held is not None and any(point[8] < limit for point in closest(held, body, 0.0))


def _hits_held(simulator: Simulator) -> bool:
    if simulator.held is None:
        return False
    points = simulator.client.getClosestPoints(simulator.arm.id, simulator.held, MIN_GAP)
    return any(point[3] not in simulator.hand for point in points)
