"""The learning curves of training runs, as one picture."""

from collections.abc import Sequence
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from tamp_gym.files import PathLike, replacing

_SIZE = (1600, 880)
"""Drawn at twice the saved size, which smooths the lines."""
_LEFT, _TOP, _RIGHT, _BOTTOM = 130, 90, 1340, 760
_INK, _GRID = (52, 60, 78), (226, 229, 234)
_COLORS = ((0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0))


def save_curves(runs: Sequence[dict[str, Any]], path: PathLike) -> None:
    """Success against env steps, for records such as `tamp-gym train-policy` writes."""
    image = Image.new("RGB", _SIZE, "white")
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(28)
    most = max(run["recipe"]["steps"] for run in runs)

    def at(steps: float, rate: float) -> tuple[float, float]:
        return _LEFT + steps / most * (_RIGHT - _LEFT), _BOTTOM - rate * (_BOTTOM - _TOP)

    for share in (i / 5 for i in range(6)):
        pen.line((at(0, share), at(most, share)), _GRID, 2)
        pen.text((_LEFT - 16, at(0, share)[1]), f"{share:.0%}", _INK, font, "rm")
        pen.text((at(most * share, 0)[0], _BOTTOM + 16), f"{most * share:,.0f}", _INK, font, "mt")
    pen.text((_LEFT, 24), "Training episodes that succeed", _INK, font)
    pen.text(((_LEFT + _RIGHT) / 2, _BOTTOM + 64), "Env steps", _INK, font, "mt")

    for number, run in enumerate(runs):
        color, y = _COLORS[number % len(_COLORS)], _TOP + 48 * number
        points = [at(p["steps"], p["successes"] / p["episodes"]) for p in run["curve"]]
        pen.line(points, color, 5, "curve")
        pen.line((_RIGHT + 24, y, _RIGHT + 54, y), color, 5)
        pen.text((_RIGHT + 64, y), run["recipe"]["task"], _INK, font, "lm")
    with replacing(path) as temporary:
        image.reduce(2).save(temporary, "PNG", optimize=True)
