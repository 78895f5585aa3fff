"""Pictures of single states."""

from contextlib import closing
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tamp_gym.errors import InputError
from tamp_gym.world import Scene, WorldState
from tamp_gym.world.bullet import Client

if TYPE_CHECKING:
    from tamp_gym.plans.pictures.shot import Shot

SIZE = (640, 400)
"""Width and height, in pixels."""
LONGEST_SIDE = 4096


class Camera:
    """Draws states. It owns one PyBullet client, made on first need; a copy makes its own."""

    def __init__(self, size: tuple[int, int] = SIZE) -> None:
        self.size = checked_size(size)
        self._client: Client | None = None
        self._shot: Shot | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.size,)

    def draw(self, scene: Scene, state: WorldState) -> NDArray[np.uint8]:
        """An RGB image, shape (height, width, 3). The view depends on the scene alone."""
        from tamp_gym.plans.pictures.shot import Shot

        if self._shot is None or self._shot.scene != scene:
            self.close()
            self._client = Client()
            self._shot = Shot(self._client, scene, self.states_in_view(scene), self.size)
        return np.array(self._shot.take(state))

    def states_in_view(self, scene: Scene) -> list[WorldState]:
        """The states that the view is chosen to show."""
        return [scene.initial_state]

    def close(self) -> None:
        """Release the client. Closing twice is harmless."""
        if self._client is not None:
            self._client.close()
        self._client = self._shot = None


def draw_state(scene: Scene, state: WorldState, size: tuple[int, int] = SIZE) -> NDArray[np.uint8]:
    """One RGB image, shape (height, width, 3). For many, a `Camera` is faster."""
    with closing(Camera(size)) as camera:
        return camera.draw(scene, state)


def checked_size(size: tuple[int, int]) -> tuple[int, int]:
    if len(size) != 2 or not all(isinstance(n, Integral) and 0 < n <= LONGEST_SIDE for n in size):
        raise InputError(f"size must be a width and a height of 1 to {LONGEST_SIDE}, not {size!r}.")
    return int(size[0]), int(size[1])
