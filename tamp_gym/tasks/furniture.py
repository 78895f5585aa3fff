"""The fixed bodies and the colours that the tasks share."""

from tamp_gym.world import Body, Box, Pose

Color = tuple[float, float, float]

WOOD: Color = (0.80, 0.66, 0.48)
STONE: Color = (0.62, 0.65, 0.70)
GREEN: Color = (0.25, 0.70, 0.38)
PALETTE: tuple[Color, ...] = (
    GREEN,
    (0.88, 0.33, 0.28),
    (0.27, 0.51, 0.85),
    (0.96, 0.74, 0.22),
    (0.62, 0.43, 0.80),
    (0.22, 0.72, 0.76),
)


def block(
    name: str, size: tuple[float, float, float], x: float, y: float, z: float, color: Color,
    yaw: float = 0.0,
) -> Body:  # fmt: skip
    """A box that stands on the height `z`."""
    return Body(name, (Box(size),), Pose.at(x, y, z + size[2] / 2, yaw), color)


def workbench() -> Body:
    """The slab that a fixed arm stands on, with its top at height zero."""
    return block("bench", (1.2, 1.7, 0.04), 0.33, 0, -0.04, WOOD)


def table(length: float, width: float, height: float) -> Body:
    """A table on four legs at the origin."""
    leg = (0.05, 0.05, height - 0.04)
    x, y = length / 2 - 0.05, width / 2 - 0.05
    legs = (Box(leg, (i * x, j * y, -height / 2)) for i in (-1, 1) for j in (-1, 1))
    return Body("table", (Box((length, width, 0.04)), *legs), Pose.at(0, 0, height - 0.02), WOOD)
