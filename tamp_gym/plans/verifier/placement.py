"""Whether a body stands on a region."""

import math

import numpy as np

from tamp_gym.plans.verifier.stage import TOUCH, Stage

TILT = math.radians(1)
"""How far from upright a body may stand."""


def misplacement(stage: Stage, body: str, region: str) -> str | None:
    """Why `body` is not on `region`, or None if it is."""
    if body == stage.held:
        return "it is in the hand"
    area = stage.scene.region(region)
    pose = np.linalg.solve(stage.pose(area.surface), stage.pose(body))
    if (tilt := math.atan2(math.hypot(*pose[:2, 2]), pose[2, 2])) > TILT:
        return f"it leans by {math.degrees(tilt):.1f} degrees"
    (x0, y0, bottom), (x1, y1, _) = stage.scene.body(body).bounds
    x, y, height = pose[:3] @ ((x0 + x1) / 2, (y0 + y1) / 2, bottom, 1.0) - area.at
    if (outside := max(abs(x) - area.size[0] / 2, abs(y) - area.size[1] / 2)) > TOUCH:
        return f"its centre is {outside * 1000:.1f} mm outside"
    if abs(height) > TOUCH:
        return f"it is {abs(height) * 1000:.1f} mm too {'high' if height > 0 else 'low'}"
    return None
