"""Soft shadows on the floor and on level tops. PyBullet's own are jagged, and double its time."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

from tamp_gym.plans.pictures.studio import Studio, outline
from tamp_gym.plans.pictures.view import View
from tamp_gym.world import Array

SMALLEST_TOP = 0.02
"""Of the tops that take shadows, in square metres."""
LEVEL_TOLERANCE = 0.004
"""A subpixel within this many metres of a top's height is on that top."""

_BEARINGS = np.linspace(0, 2 * np.pi, 48, endpoint=False) + 0.01
_COMPASS = np.array((np.cos(_BEARINGS), np.sin(_BEARINGS)))


class Shadows:
    """Each convex piece is flattened along the light onto each level, and drawn as a polygon."""

    def __init__(
        self, studio: Studio, view: View, light: Array, drawn: NDArray[np.bool_], heights: Array
    ) -> None:
        """For each subpixel, `drawn` says if a fixed body is there, and `heights` how high."""
        self._view, self._light = view, light
        self._fixed = [outline(part, b.pose.matrix()) for b in studio.fixed for part in b.parts]
        tops = (hull[hull[:, 2] > hull[:, 2].max() - 1e-6] for hull in self._fixed)
        wide = (top for top in tops if np.ptp(top[:, :2], axis=0).prod() > SMALLEST_TOP)
        is_flat = drawn & (np.abs(heights - np.roll(heights, 1, axis=0)) < LEVEL_TOLERANCE / 10)
        self._levels = [(studio.floor, self._mask(~drawn))] + [
            (level, self._mask(is_flat & (np.abs(heights - level) < LEVEL_TOLERANCE)))
            for level in sorted({round(top[0, 2], 4) for top in wide})
        ]

    def draw(self, moving: Sequence[Array]) -> Image.Image:
        """How deep in shadow each pixel is, with the convex pieces `moving` in the scene too."""
        shade = Image.new("L", self._view.size)
        for level, mask in self._levels:
            shade.paste(self._cast([*self._fixed, *moving], level), mask=mask)
        return shade

    def _cast(self, hulls: Sequence[Array], height: float) -> Image.Image:
        above = (hull for hull in hulls if hull[:, 2].max() > height + 0.002)
        rises = ((hull, np.maximum(hull[:, 2:] - height, 0)) for hull in above)
        flat = (
            (hull - rise * self._light / self._light[2]) * (1, 1, 0) + (0, 0, height)
            for hull, rise in rises
        )
        return self._silhouette(flat).filter(ImageFilter.GaussianBlur(self._view.size[1] / 160))

    def _silhouette(self, hulls: Iterable[Array]) -> Image.Image:
        image = Image.new("L", self._view.size)
        pen = ImageDraw.Draw(image)
        for hull in hulls:
            pixels = self._view.pixels(hull)
            pen.polygon(pixels[(pixels @ _COMPASS).argmax(axis=0)].ravel().tolist(), fill=255)
        return image

    def _mask(self, subpixels: NDArray[np.bool_]) -> Image.Image:
        image = Image.fromarray(subpixels.astype(np.uint8) * 255)
        return image.reduce(image.width // self._view.size[0])
