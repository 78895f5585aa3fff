import copy
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tamp_gym.errors import InputError
from tamp_gym.plans import Action, Camera, Plan, draw_state, save_gif
from tamp_gym.plans.pictures import gif
from tamp_gym.world import Goal, upright

SIZE = (160, 100)


def pixels_of(image, channel):
    """The (row, column) of each pixel where one channel outshines the others."""
    image = np.asarray(image, int)
    return np.argwhere(image[..., channel] > np.delete(image, channel, axis=2).max(axis=2) + 35)


def test_the_block_and_the_goal_region_can_be_seen(scene):
    image = draw_state(scene, scene.initial_state, SIZE)
    assert (image.shape, image.dtype) == ((100, 160, 3), np.uint8)
    assert len(pixels_of(image, 0)) > 15
    assert len(pixels_of(image, 1)) > 50


def test_a_held_body_is_drawn_in_the_hand(scene):
    with closing(Camera(SIZE)) as camera:
        standing = camera.draw(scene, scene.initial_state)
        held = camera.draw(scene, scene.initial_state.holding(0, upright(0, 0, 0.04)))
    assert pixels_of(held, 0)[:, 0].max() < pixels_of(standing, 0)[:, 0].min()


def test_a_camera_follows_the_scene_and_survives_copying_and_closing(scene):
    bare = replace(scene, fixed=(), movable=(), regions=(), goal=Goal())
    with closing(Camera(SIZE)) as camera:
        first = camera.draw(scene, scene.initial_state)
        assert not len(pixels_of(camera.draw(bare, bare.initial_state), 0))
        with closing(copy.deepcopy(camera)) as other:
            camera.close()
            assert np.array_equal(other.draw(scene, scene.initial_state), first)


@pytest.mark.parametrize("size", [(0, 10), (10,), (10.5, 10), (10, 100_000)])
def test_a_size_that_cannot_be_drawn(size):
    with pytest.raises(InputError, match="size must be"):
        Camera(size)


def test_a_gif_shows_the_plan_in_few_frames_and_pauses(plan, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(gif, "MOST_FRAMES", 6)
    actions = (plan.actions[0], Action("think", ()), plan.actions[1])
    save_gif(replace(plan, actions=actions), tmp_path / "plan.gif", SIZE)
    with Image.open(tmp_path / "plan.gif") as image:
        frames = [(f.convert("RGB"), f.info["duration"]) for f in ImageSequence.Iterator(image)]
    images, durations = zip(*frames, strict=True)
    assert sorted(durations) == [gif.FRAME_MS] * 4 + [gif.PAUSE_MS] * 2 + [gif.END_MS]
    assert durations[-1] == gif.END_MS
    tray = pixels_of(images[0], 1).mean(axis=0)
    before, after = (np.linalg.norm(pixels_of(images[i], 0).mean(axis=0) - tray) for i in (0, -1))
    assert after < before / 3
    assert [file.name for file in tmp_path.iterdir()] == ["plan.gif"]
    assert capfd.readouterr() == ("", "")


def test_a_plan_with_no_actions_is_one_picture(scene, tmp_path):
    save_gif(Plan(scene, ()), tmp_path / "plan.gif", SIZE)
    with Image.open(tmp_path / "plan.gif") as image:
        assert (image.n_frames, image.size) == (1, SIZE)


def test_a_path_that_cannot_be_written(plan, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        save_gif(plan, tmp_path / "file" / "plan.gif")
