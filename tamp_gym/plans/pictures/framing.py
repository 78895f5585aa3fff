"""Choosing the view in which the bodies that matter are large and not hidden."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from tamp_gym.plans.frames import body_poses
from tamp_gym.plans.pictures.studio import Studio, outline
from tamp_gym.plans.pictures.view import View
from tamp_gym.world import Array, WorldState

BEARINGS = np.radians((50, -50, 25, -25, 70, -70, 110, -110, 130, -130, 155, -155))
"""From the x axis. Among views that are about as good, the earlier one is taken."""
ELEVATIONS = np.radians((24, 36))


def best_view(studio: Studio, states: Sequence[WorldState], size: tuple[int, int]) -> View:
    """A view that holds the robot, the movable bodies and the goal's regions in all `states`."""
    scene = studio.scene
    shown = [hull for state in states for hull in studio.moving_hulls(state)]
    points = np.vstack(shown + studio.goal_corners())
    views = [View.of(points, b, e, size) for b, e in itertools.product(BEARINGS, ELEVATIONS)]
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
            targets = 0.7 * corners[:: len(corners) // 8] + 0.3 * corners.mean(axis=0)
            seen += _shares_seen(studio, views, targets, studio.ids[body.name])
    scores = [
        (seen[rank] + 0.1) / view.distance * math.exp(-0.012 * rank)
        for rank, view in enumerate(views)
    ]
    return views[int(np.argmax(scores))]


def _shares_seen(studio: Studio, views: Sequence[View], targets: Array, body: int) -> Array:
    """For each view, the share of the rays to `targets` that meet `body` first."""
    eyes = [view.eye.tolist() for view in views for _ in targets]
    rays = studio.client.rayTestBatch(eyes, targets.tolist() * len(views))
    return np.reshape([ray[0] == body for ray in rays], (len(views), -1)).mean(axis=1)
