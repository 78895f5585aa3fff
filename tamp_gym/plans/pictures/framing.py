"""Choosing the view in which the bodies that matter are large and not hidden."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from tamp_gym.plans.frames import body_poses
from tamp_gym.plans.pictures.studio import Studio, outline
from tamp_gym.plans.pictures.view import View
from tamp_gym.world import Array, WorldState

FRONT = (50, -50, 35, -35, 65, -65)
BACK = (130, -130, 145, -145, 115, -115)
"""Bearings in degrees from the x axis. Of two views about as good, the earlier is taken."""
ELEVATIONS = (22, 34)

_FROM_BEHIND = 0.9
"""A fixed arm is shown from behind only if the bodies are better seen from there."""
_NOTHING = -1
"""The body id of a ray that hits none."""


def best_view(studio: Studio, states: Sequence[WorldState], size: tuple[int, int]) -> View:
    """A view that holds the robot, the movable bodies and the regions in all `states`."""
    scene, regions = studio.scene, studio.region_corners()
    hulls = [hull for state in states for hull in studio.moving_hulls(state)]
    points = np.vstack(hulls + regions)
    angles = list(itertools.product(FRONT + BACK, ELEVATIONS))
    views = [View.of(points, math.radians(b), math.radians(e), size) for b, e in angles]
    places = np.vstack([np.empty((0, 3)), *regions, *(s.poses[:, :3, 3] for s in states)])
    seen = _visibility(studio, views, states)
    if not scene.robot.mobile:
        seen[len(FRONT) * len(ELEVATIONS) :] *= _FROM_BEHIND
    scores = [
        (seen[rank] + 0.1) * _breadth(view, places) / view.distance * 0.996**rank
        for rank, view in enumerate(views)
    ]
    return views[int(np.argmax(scores))]


def _breadth(view: View, places: Array) -> float:
    """1 if `places` lie side by side in the picture, less as they line up behind each other."""
    if len(places) < 2:
        return 1.0
    return 0.6 + 0.4 * np.std(places @ view.axes[0]) / (math.hypot(*places[:, :2].std(0)) + 0.05)


def _visibility(studio: Studio, views: Sequence[View], states: Sequence[WorldState]) -> Array:
    """For each view, how much is seen of the regions and the bodies that the plan is about."""
    scene = studio.scene
    named = {body for body, _ in scene.goal.on} | {scene.goal.holding}
    held = {state.held for state in states}
    subjects = [i for i, body in enumerate(scene.movable) if body.name in named or i in held]
    seen = np.zeros(len(views))
    for state in states:
        studio.show(state)
        poses = body_poses(scene, state)
        for index in subjects:
            body = scene.movable[index]
            corners = outline(body.parts[0], poses[index])
            seen += _shares_seen(studio, views, corners, studio.ids[body.name])
        for corners in studio.region_corners():
            seen += 0.5 * _shares_seen(studio, views, corners + np.array((0, 0, 0.01)), _NOTHING)
    return seen


def _shares_seen(studio: Studio, views: Sequence[View], corners: Array, body: int) -> Array:
    """For each view, the share of the rays to points just inside `corners` that meet `body`."""
    targets = 0.7 * corners[:: max(len(corners) // 8, 1)] + 0.3 * corners.mean(axis=0)
    eyes = [view.eye.tolist() for view in views for _ in targets]
    rays = studio.client.rayTestBatch(eyes, targets.tolist() * len(views))
    return np.reshape([ray[0] == body for ray in rays], (len(views), -1)).mean(axis=1)
