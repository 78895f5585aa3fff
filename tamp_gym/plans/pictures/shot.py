"""Pictures of one scene from one view."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from tamp_gym.plans.pictures.framing import best_view
from tamp_gym.plans.pictures.shadows import Shadows
from tamp_gym.plans.pictures.studio import Studio
from tamp_gym.plans.pictures.view import Window
from tamp_gym.world import Array, Scene, WorldState
from tamp_gym.world.bullet import Client, pybullet

SUBPIXELS = 2
"""Along each side of a pixel, against jagged edges."""
FLOOR_COLOR = (229, 233, 239)
SHADOW_COLOR = (40, 48, 72)
SHADOW_STRENGTH = 0.2
OVERHANG = 0.015
"""How many metres a link as it is drawn may stand out from its collision hull."""


class Shot:
    """Builds `scene` in an empty client, and frames it so that all of `states` fit.

    What never moves is rendered once. Each picture renders only the window round the rest.
    """

    def __init__(
        self, client: Client, scene: Scene, states: Sequence[WorldState], size: tuple[int, int]
    ) -> None:
        self.scene = scene
        self._studio = studio = Studio(client, scene)
        self._view = view = best_view(studio, states, size)
        right, _, ahead = view.axes
        self._light = np.array((0.0, 0.0, 1.0)) - 0.45 * ahead * (1, 1, 0) - 0.35 * right
        studio.hide_moving()
        colors, self._depths, drawn = self._render((0, 0, *size))
        studio.remove_still()
        colors[~drawn, :3] = FLOOR_COLOR
        self._backdrop = Image.fromarray(colors).convert("RGB").reduce(SUBPIXELS)
        self._shadows = Shadows(studio, view, self._light, drawn, view.heights(self._depths))

    def take(self, state: WorldState) -> Image.Image:
        self._studio.show(state)
        hulls = self._studio.moving_hulls(state)
        image = self._backdrop.copy()
        shade = self._shadows.draw(hulls).point(lambda depth: depth * SHADOW_STRENGTH)
        image.paste(SHADOW_COLOR, mask=shade)
        if window := self._view.window_round(np.vstack(hulls), OVERHANG):
            colors, depths, drawn = self._render(window)
            left, top, right, bottom = (SUBPIXELS * edge for edge in window)
            colors[..., 3] = 255 * (drawn & (depths < self._depths[top:bottom, left:right]))
            layer = Image.fromarray(colors).reduce(SUBPIXELS)
            image.paste(layer, window, layer)
        return image

    def _render(self, window: Window) -> tuple[NDArray[np.uint8], Array, NDArray[np.bool_]]:
        """For each subpixel of a window: its RGBA, its depth, and whether a body is there."""
        view, (left, top, right, bottom) = self._view, window
        width, height = SUBPIXELS * (right - left), SUBPIXELS * (bottom - top)
        _, _, colors, depths, ids = self._studio.client.getCameraImage(
            width, height,
            pybullet().computeViewMatrix(view.eye, view.eye + view.axes[2], view.axes[1]),
            pybullet().computeProjectionMatrix(*view.frustum(window)),
            lightDirection=self._light.tolist(), lightAmbientCoeff=0.6, lightDiffuseCoeff=0.42,
            lightSpecularCoeff=0.0, renderer=pybullet().ER_TINY_RENDERER,
        )  # fmt: skip
        # A PyBullet built without numpy returns flat tuples.
        return (
            np.array(colors, np.uint8).reshape(height, width, 4),
            np.reshape(depths, (height, width)),
            np.reshape(ids, (height, width)) >= 0,
        )
