"""A plan as an animated GIF."""

from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from tamp_gym.files import PathLike, replacing
from tamp_gym.plans.frames import link_poses, states_along
from tamp_gym.plans.pictures.camera import SIZE, checked_size
from tamp_gym.plans.plan import Plan
from tamp_gym.world import WorldState
from tamp_gym.world.bullet import Client

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_FRAMES = 120
FRAME_TRAVEL = 0.025
"""How many metres the tool moves in a frame, unless that takes over `MOST_FRAMES`."""
FRAME_MS, PAUSE_MS, END_MS = 60, 500, 1800
"""How long to show: a frame of motion; the start, or an action with no motion; the end."""
INK = (52, 60, 78)


def save_gif(plan: Plan, path: PathLike, size: tuple[int, int] = SIZE) -> None:
    """Draw `plan`, valid or not, and write it atomically. `size` is the width and height."""
    from tamp_gym.plans.pictures.shot import Shot

    size = checked_size(size)
    moments = _moments(plan)
    states = [state for _, state, _ in moments]
    with replacing(path) as temporary, temporary.open("wb") as file, closing(Client()) as client:
        shot = Shot(client, plan.scene, [*states[::4], states[-1]], size)
        images = [_captioned(shot.take(state), plan, index) for index, state, _ in moments]
        first, *rest = _in_one_palette(images)
        durations = [duration for _, _, duration in moments]
        first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)


def _moments(plan: Plan) -> list[tuple[int, WorldState, int]]:
    """The action's index, the state and the milliseconds of each frame."""
    robot = plan.scene.robot
    indices, states = zip(*states_along(plan.scene, plan.actions, step=0.02), strict=True)
    tool = np.array([link_poses(robot, state.q)[robot.chain[-1]][:3, 3] for state in states])
    turns = np.abs(np.diff([state.q for state in states], axis=0))
    # Turning the wrist and closing the fingers take time too, though the tool stays where it is.
    travel = np.linalg.norm(np.diff(tool, axis=0), axis=1)
    travel = np.maximum(travel, np.maximum(0.15 * turns.max(axis=1), 4 * turns[:, -1]))
    clock = np.append(0.0, travel.cumsum())
    count = min(MOST_FRAMES, 1 + int(np.ceil(clock[-1] / FRAME_TRAVEL)))
    chosen = np.unique(clock.searchsorted(np.linspace(0, clock[-1], count)))
    moments = [(indices[i], states[i], FRAME_MS if i else PAUSE_MS) for i in chosen[:-1]]
    for index, action in enumerate(plan.actions):
        if not action.motions:
            before = max(0, int(np.searchsorted(indices, index, side="right")) - 1)
            moments.append((index, states[before], PAUSE_MS))
    moments.sort(key=lambda moment: moment[0])
    return [*moments, (len(plan.actions) - 1, states[-1], END_MS)]


def _captioned(image: "Image", plan: Plan, index: int) -> "Image":
    from PIL import ImageDraw, ImageFont

    if plan.actions:
        action, scene = plan.actions[index], plan.scene
        visible = {thing.name for thing in scene.bodies} | {area.name for area in scene.regions}
        args = ", ".join(arg for arg in action.args if arg in visible)
        text = f"{index + 1}/{len(plan.actions)}   {action.name}({args})"
        em = max(8, image.height // 25)
        pen, font = ImageDraw.Draw(image), ImageFont.load_default(em)
        box = (0.6 * em, 0.6 * em, 2 * em + pen.textlength(text, font), 2.4 * em)
        pen.rounded_rectangle(box, radius=0.5 * em, fill="white")
        pen.text((1.3 * em, 0.9 * em), text, fill=INK, font=font)
    return image


def _in_one_palette(images: list["Image"]) -> list["Image"]:
    """With shared colours and no dithering, a frame stores only the pixels that changed."""
    from PIL import Image

    samples = np.vstack([np.asarray(image) for image in images[:: max(1, len(images) // 6)]])
    # Half of the colours keep large areas true, and half keep small bodies from turning grey.
    methods = (Image.Quantize.MEDIANCUT, Image.Quantize.MAXCOVERAGE)
    halves = (Image.fromarray(samples).quantize(127, method).getpalette() for method in methods)
    palette = Image.new("P", (1, 1))
    palette.putpalette([value for half in halves for value in half or ()])
    return [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
