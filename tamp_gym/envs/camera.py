"""The camera of an env, which must choose its view before it knows where the robot will go."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamp_gym.manipulation.bases import BASE_DISTANCES
from tamp_gym.plans import Camera
from tamp_gym.world import Scene, WorldState
from tamp_gym.world.bullet import Client

_BEARINGS = 8


class EpisodeCamera(Camera):
    """Keeps a mobile robot in the picture wherever it parks."""

    def __reduce__(self) -> tuple[Any, ...]:
        return EpisodeCamera, (self.size,)

    def draw(self, scene: Scene, state: WorldState) -> NDArray[np.uint8]:
        from tamp_gym.plans.pictures.shot import Shot

        if self._shot is None or self._shot.scene != scene:
            self.close()
            self._client = Client()
            self._shot = Shot(self._client, scene, _outermost_states(scene), self.size)
        return super().draw(scene, state)


def _outermost_states(scene: Scene) -> list[WorldState]:
    """The start, and the robot parked as far out as it can be at each of some bearings."""
    start = scene.initial_state
    if not scene.robot.mobile:
        return [start]
    frames = [*start.poses, *(scene.region_frame(region, start) for region in scene.regions)]
    places, states = np.array([frame[:2, 3] for frame in frames]), [start]
    for bearing in np.linspace(0, math.tau, _BEARINGS, endpoint=False):
        outwards = np.array((math.cos(bearing), math.sin(bearing)))
        x, y = places[np.argmax(places @ outwards)] + BASE_DISTANCES[1] * outwards
        states.append(start.at(np.array(scene.robot.at_rest((x, y, bearing - math.pi)))))
    return states
