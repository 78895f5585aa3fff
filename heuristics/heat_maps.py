"""A network's chances, drawn over the view that it was given."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from tamp_gym.heuristics.features import Floats
from tamp_gym.heuristics.network import Prediction
from tamp_gym.mdp.observation import CHANNELS, CONTEXT, FAR_SPAN, NEAR_SPAN, SIZE_UNIT
from tamp_gym.world import DIRECTIONS, Array
from tamp_gym.world.robot import BASE_DISTANCES

Output = Literal["next_step", "look_ahead"]

_RAMP = np.array(((68, 16, 104), (50, 104, 160), (36, 168, 134), (150, 212, 70), (253, 231, 37)))
_OPACITY = 0.8
_BEARINGS = 16
"""How many are tried at each point of a region, of which the best is drawn."""
_PLACES = 32
_DIRECTION_SPOTS = {"+z": (0, 0), "+x": (1, 0), "-x": (-1, 0), "+y": (0, 1), "-y": (0, -1)}


def colors(chances: Array) -> NDArray[np.uint8]:
    """From purple at 0 to yellow at 1, along a new last axis."""
    stops = np.linspace(0, 1, len(_RAMP))
    return np.stack([np.interp(chances, stops, part) for part in _RAMP.T], -1).astype(np.uint8)


def span_of(kind: str) -> float:
    """The width of a heat map, in metres."""
    return FAR_SPAN if kind == "base-pose" else NEAR_SPAN


def backdrop(kind: str, image: NDArray[np.uint8], size: int) -> Image.Image:
    """The view that a heat map of this kind lies over, with y upwards."""
    view = image[CHANNELS.index("far height" if kind == "base-pose" else "height")]
    return (
        Image.fromarray(view[::-1]).resize((size, size), Image.Resampling.BILINEAR).convert("RGB")
    )


def heat_map(
    kind: str, context: Floats, predict: Callable[[Array], Prediction], output: Output,
    under: Image.Image,
) -> Image.Image:  # fmt: skip
    """One output of `predict`, over a square picture that is `span_of(kind)` wide."""

    def chances(rows: Array) -> Array:
        return getattr(predict(rows), output)

    if kind == "grasp-direction":
        return _directions(chances, under.copy())
    ticks = ((np.arange(under.width) + 0.5) / under.width - 0.5) * span_of(kind)
    x, y = np.meshgrid(ticks, -ticks)
    heat = (
        _placements(chances, context, x, y) if kind == "placement" else _ring(kind, chances, x, y)
    )
    pixels, known = np.array(under), ~np.isnan(heat)
    pixels[known] = _OPACITY * colors(heat[known]) + (1 - _OPACITY) * pixels[known]
    return Image.fromarray(pixels)


def _directions(chances: Callable[[Array], Array], picture: Image.Image) -> Image.Image:
    draw, size = ImageDraw.Draw(picture), picture.width
    font, radius = ImageFont.load_default(size / 24), size * 0.065
    rows = np.arange(len(DIRECTIONS), dtype=float)[:, None]
    for direction, chance in zip(DIRECTIONS, chances(rows), strict=True):
        right, up = _DIRECTION_SPOTS[direction]
        x, y = size * (0.5 + 0.155 * right), size * (0.5 - 0.155 * up)
        fill, ink = tuple(colors(chance).tolist()), "black" if chance > 0.5 else "white"
        text = f"{direction}\n{chance:.2f}"
        draw.ellipse((x - radius, y - radius, x + radius, y + radius), fill, "white")
        draw.text((x, y), text, ink, font, "mm", spacing=0, align="center")
    return picture


def _ring(kind: str, chances: Callable[[Array], Array], x: Array, y: Array) -> Array:
    """Base poses where they are, or grasp angles as a ring round the body."""
    near, far = BASE_DISTANCES if kind == "base-pose" else (0.055, 0.085)
    turn, out = np.arctan2(y, x) / math.tau + 0.5, (np.hypot(x, y) - near) / (far - near)
    heat, inside = np.full(x.shape, np.nan), (out >= 0) & (out <= 1)
    rows = np.stack((turn[inside], out[inside]), 1)
    heat[inside] = chances(rows if kind == "base-pose" else rows[:, :1])
    return heat


def _placements(chances: Callable[[Array], Array], context: Floats, x: Array, y: Array) -> Array:
    """The chance at the best bearing, across the part of the region that a centre may be in."""
    size, region = (context[CONTEXT[name]] * SIZE_UNIT for name in ("body size", "region size"))
    half_x, half_y = np.maximum(region - size[:2].min() / 2, 0.0) / 2
    ticks, turns = (np.arange(_PLACES) + 0.5) / _PLACES, np.arange(_BEARINGS) / _BEARINGS
    rows = np.stack(np.meshgrid(ticks, ticks, turns), -1).reshape(-1, 3)
    best = chances(rows).reshape(_PLACES, _PLACES, _BEARINGS).max(2)
    heat, inside = np.full(x.shape, np.nan), (abs(x) < half_x) & (abs(y) < half_y)
    cells = (np.stack((y[inside] / half_y, x[inside] / half_x)) + 1) / 2 * _PLACES
    heat[inside] = best[tuple(cells.astype(int))]
    return heat
