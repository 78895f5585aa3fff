"""Pictures of one scene from one view."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from tamp_gym.plans.pictures.framing import best_view
from tamp_gym.plans.pictures.shadows import Shadows
from tamp_gym.plans.pictures.studio import Studio
from tamp_gym.plans.pictures.view import FIELD_OF_VIEW
from tamp_gym.world import Scene, WorldState
from tamp_gym.world.bullet import Client, pybullet

SUBPIXELS = 2
"""Along each side of a pixel, against jagged edges."""
FLOOR_COLOR = (229, 233, 239)
SHADOW_COLOR = (40, 48, 72)
SHADOW_STRENGTH = 0.2


class Shot:
    """Builds `scene` in an empty client, and frames it so that all of `states` fit."""

    def __init__(
        self, client: Client, scene: Scene, states: Sequence[WorldState], size: tuple[int, int]
    ) -> None:
        self.scene = scene
        self._studio = Studio(client, scene)
        self._view = view = best_view(self._studio, states, size)
        right, up, ahead = view.axes
        self._light = np.array((0.0, 0.0, 1.0)) - 0.45 * ahead * (1, 1, 0) - 0.35 * right
        self._shadows = Shadows(self._studio, view, self._light)
        self._matrices = (
            pybullet().computeViewMatrix(view.eye, view.eye + ahead, up),
            pybullet().computeProjectionMatrixFOV(
                FIELD_OF_VIEW, size[0] / size[1], *view.depth_range
            ),
        )

    def take(self, state: WorldState) -> Image.Image:
        self._studio.show(state)
        width, height = (SUBPIXELS * length for length in self._view.size)
        _, _, colors, depths, ids = self._studio.client.getCameraImage(
            width, height, *self._matrices,
            lightDirection=self._light.tolist(), lightAmbientCoeff=0.6, lightDiffuseCoeff=0.42,
            lightSpecularCoeff=0.0, renderer=pybullet().ER_TINY_RENDERER,
        )  # fmt: skip
        # A PyBullet built without numpy returns flat tuples.
        seen = np.asarray(ids, np.int32).reshape(height, width)
        image = Image.fromarray(np.asarray(colors, np.uint8).reshape(height, width, 4))
        image = image.convert("RGB")
        image.paste(FLOOR_COLOR, mask=Image.fromarray(seen < 0))
        image = image.reduce(SUBPIXELS)
        heights = self._view.heights(np.asarray(depths).reshape(height, width))
        shade = self._shadows.draw(state, seen, heights).point(lambda x: x * SHADOW_STRENGTH)
        image.paste(SHADOW_COLOR, mask=shade)
        return image
