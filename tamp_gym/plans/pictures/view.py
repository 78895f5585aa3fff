"""A perspective view, fitted round the points that it must show."""

import math
from dataclasses import dataclass

import numpy as np

from tamp_gym.world import Array

FIELD_OF_VIEW = 26.0
"""In degrees, from the bottom of the picture to its top."""
FILL = 0.9
"""The share of the picture's width or height that the points span."""

_FOCAL = 1 / math.tan(math.radians(FIELD_OF_VIEW / 2))

Window = tuple[int, int, int, int]
"""The left, top, right and bottom of a part of the picture, in pixels."""


@dataclass(frozen=True, eq=False)
class View:
    eye: Array
    axes: Array
    """Rows: the picture's right, its up, and the way that the camera looks."""
    distance: float
    """Metres from the eye to the middle of what it shows."""
    size: tuple[int, int]

    @classmethod
    def of(cls, points: Array, bearing: float, elevation: float, size: tuple[int, int]) -> "View":
        """The nearest view from these angles, in radians, that shows all `points` (n, 3)."""
        right = np.array((-math.sin(bearing), math.cos(bearing), 0.0))
        ahead = -np.array((math.cos(bearing), math.sin(bearing), math.tan(elevation)))
        ahead /= np.linalg.norm(ahead)
        axes = np.array((right, np.cross(right, ahead), ahead))
        local = points @ axes.T
        slopes = FILL / _FOCAL * np.array((size[0] / size[1], 1.0))
        # Each side of the view's pyramid is pushed in until it touches a point.
        high = (local[:, :2] - slopes * local[:, 2:]).max(axis=0)
        low = (local[:, :2] + slopes * local[:, 2:]).min(axis=0)
        depth = ((low - high) / (2 * slopes)).min()
        eye = np.append((low + high) / 2, depth) @ axes
        return cls(eye, axes, float(local[:, 2].mean() - depth), size)

    @property
    def depth_range(self) -> tuple[float, float]:
        """The nearest and the furthest metres that are drawn."""
        return 0.2 * self.distance, 5 * self.distance

    def window_round(self, points: Array, margin: float) -> Window | None:
        """The part of the picture that shows `points` and `margin` metres more, if there is any."""
        pixels, padding = self.pixels(points), margin / self.distance * _FOCAL * self.size[1] / 2
        corners = np.array((pixels.min(axis=0) - padding, pixels.max(axis=0) + padding + 1))
        left, top, right, bottom = corners.clip(0, self.size).astype(int).ravel().tolist()
        return (left, top, right, bottom) if left < right and top < bottom else None

    def frustum(self, window: Window) -> tuple[float, ...]:
        """A window as the left, right, bottom, top, near and far of an OpenGL projection."""
        (near, far), (width, height) = self.depth_range, self.size
        scale = 2 * near / (_FOCAL * height)
        left, right = (scale * (x - width / 2) for x in window[::2])
        top, bottom = (scale * (height / 2 - y) for y in window[1::2])
        return left, right, bottom, top, near, far

    def heights(self, depth_buffer: Array) -> Array:
        """The world height of what each entry of an OpenGL depth buffer shows."""
        near, far = self.depth_range
        rows = np.linspace(1, -1, len(depth_buffer), endpoint=False, dtype=np.float32)[:, None]
        (_, up, ahead), eye = self.axes[:, 2].tolist(), float(self.eye[2])
        return eye + (ahead + rows * up / _FOCAL) * far * near / (far - (far - near) * depth_buffer)

    def pixels(self, points: Array) -> Array:
        """Where `points` (..., 3) lie in the picture, from its top left corner."""
        local = (points - self.eye) @ self.axes.T
        scale = _FOCAL * self.size[1] / 2 / np.maximum(local[..., 2:], 0.01 * self.distance)
        return np.divide(self.size, 2) + local[..., :2] * (1, -1) * scale
