"""What a prior thinks: its chances over the scene, at decisions on the way to a plan."""

import itertools
from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tamp_gym.errors import InputError
from tamp_gym.geometry import make_geometry
from tamp_gym.heuristics.heat_maps import colors, heat_map, span_of
from tamp_gym.heuristics.network import Prediction
from tamp_gym.heuristics.prior import LearnedPrior
from tamp_gym.mdp import BindingMDP, Observation, Problem, State
from tamp_gym.mdp.observation import KINDS
from tamp_gym.planners import Settings, run_planner
from tamp_gym.planners.search import Transition
from tamp_gym.world import Array, Box, Part

_TILE, _GAP, _CAPTION, _LEGEND = 300, 12, 40, 34
_COLUMNS = 3
_SUBPIXELS = 2
_FLOOR, _INK = (229, 233, 239), (40, 44, 56)
_ROLLOUTS = 2000
_SQUARE = np.array(((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)))
_CIRCLE = np.array([(np.cos(a) / 2, np.sin(a) / 2) for a in np.linspace(0, 2 * np.pi, 48)])


class Moment(NamedTuple):
    """A state at which a decision is due."""

    mdp: BindingMDP
    state: State


def moments(problem: Problem, prior: LearnedPrior) -> list[Moment]:
    """The built-in decisions along the plan that `prior` leads to, or else its furthest try."""
    steps: list[Transition] = []
    settings = Settings(problem.seed, rollouts=_ROLLOUTS, listener=steps.append)
    with closing(make_geometry("fast", problem.scene)) as geometry:
        run_planner("etamp", problem, geometry, prior, settings)
    last = max(steps, key=lambda step: (step.mdp.is_solved(step.after), step.after.position))
    before, line = {step.after: step.before for step in steps}, [last.after]
    while state := before[line[0]]:
        line.insert(0, state)
    return [Moment(last.mdp, s) for s in line[:-1] if last.mdp.decision(s).kind in KINDS]


def draw_prior(prior: LearnedPrior, shown: Sequence[Moment]) -> Image.Image:
    """A panel for each moment, with the look-ahead chance of every binding."""
    columns = min(len(shown), _COLUMNS)
    pitch_x, pitch_y = _TILE + _GAP, _CAPTION + _TILE + _GAP
    size = (_GAP + columns * pitch_x, _GAP + -(-len(shown) // columns) * pitch_y + _LEGEND)
    picture = Image.new("RGB", size, "white")
    draw, font = ImageDraw.Draw(picture), ImageFont.load_default(14)
    for index, (mdp, state) in enumerate(shown):
        x, y = _GAP + index % columns * pitch_x, _GAP + index // columns * pitch_y
        where = f"{mdp.problem.name}, decision {len(state.bindings) + 1} of {len(mdp.stages)}"
        draw.text((x, y), f"{where}\n{mdp.decision(state)}", _INK, font)
        picture.paste(_panel(prior, mdp, state), (x, y + _CAPTION))

    y = size[1] - _LEGEND
    picture.paste(Image.fromarray(colors(np.tile(np.linspace(0, 1, 80), (16, 1)))), (_GAP + 14, y))
    draw.text((_GAP, y), "0", _INK, font)
    draw.text((_GAP + 100, y), "1   look-ahead chance", _INK, font)
    return picture


def _panel(prior: LearnedPrior, mdp: BindingMDP, state: State) -> Image.Image:
    observation = Observation(mdp, state)
    kind = observation.decision.kind

    def predict(rows: Array) -> Prediction:
        if (prediction := prior.predict(observation, rows)) is None:
            raise InputError(f"the prior has nothing to show for the {observation.decision}.")
        return prediction

    under = _from_above(mdp, state, span_of(kind), _TILE * _SUBPIXELS)
    return heat_map(kind, observation.context, predict, "look_ahead", under).reduce(_SUBPIXELS)


def _from_above(mdp: BindingMDP, state: State, span: float, size: int) -> Image.Image:
    """The scene round the decision's focus. What hangs over the body is only outlined."""
    scene, world, decision = mdp.problem.scene, state.world, mdp.decision(state)
    into_focus = np.linalg.inv(mdp.focus(state).frame)
    ceiling = scene.body(decision.body).bounds[1][2]
    shapes = []
    for body, pose in zip(
        scene.bodies,
        itertools.chain(world.poses, scene.start_poses[len(world.poses) :]),
        strict=True,
    ):
        if body.name == decision.body and decision.region:
            continue  # Where it goes is what the heat map is about.
        local = np.eye(4) if body.name == decision.body else into_focus @ pose
        shapes += [(_rim(part, local), part.size[2], body.color) for part in body.parts]

    picture = Image.new("RGB", (size, size), _FLOOR)
    draw = ImageDraw.Draw(picture)
    for rim, height, color in sorted(shapes, key=lambda shape: shape[0][0, 2]):
        fill = None if rim[0, 2] - height > ceiling else tuple(round(255 * c) for c in color)
        pixels = size * (0.5 + rim[:, :2] * (1, -1) / span)
        draw.polygon(pixels.ravel().tolist(), fill, _INK, _SUBPIXELS)
    return picture


def _rim(part: Part, pose: Array) -> Array:
    """Points (n, 3) round the top face of a part of a body at `pose`."""
    flat = _SQUARE if isinstance(part, Box) else _CIRCLE
    points = np.column_stack((flat, np.full(len(flat), 0.5))) * part.size + part.at
    return points @ pose[:3, :3].T + pose[:3, 3]
