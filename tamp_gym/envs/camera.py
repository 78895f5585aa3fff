"""The camera of an env, which must choose its view before it knows where the robot will go."""

import math

import numpy as np

from tamp_gym.plans import Camera
from tamp_gym.world import Scene, WorldState

_BEARINGS = 8


class EpisodeCamera(Camera):
    """Keeps a mobile robot in the picture wherever it parks."""

    def states_in_view(self, scene: Scene) -> list[WorldState]:
        """The start, and the robot parked as far out as it can be at each of some bearings."""
        start = scene.initial_state
        if not scene.robot.mobile:
            return [start]
        frames = [*start.poses, *(scene.region_frame(region, start) for region in scene.regions)]
        places, states = np.array([frame[:2, 3] for frame in frames]), [start]
        for bearing in np.linspace(0, math.tau, _BEARINGS, endpoint=False):
            outwards = np.array((math.cos(bearing), math.sin(bearing)))
            x, y = places[np.argmax(places @ outwards)] + scene.robot.base_distances[1] * outwards
            states.append(start.at(np.array(scene.robot.at_rest((x, y, bearing - math.pi)))))
        return states
