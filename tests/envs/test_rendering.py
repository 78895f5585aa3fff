import os
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import tamp_gym


@pytest.fixture
def display():
    """A virtual screen of this test's own."""
    pytest.importorskip("tkinter")
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    read, write = os.pipe()
    command = ["Xvfb", "-displayfd", str(write), "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, pass_fds=[write], stderr=subprocess.DEVNULL) as server:
        os.close(write)
        with os.fdopen(read) as pipe:
            yield {**os.environ, "DISPLAY": f":{pipe.readline().strip()}"}
        server.terminate()


@pytest.mark.parametrize("task", ["GraspFar", "Unpack3", "Kitchen2", "Hanoi3", "Regrasp"])
def test_the_picture_follows_the_episode(task, make):
    env = make(task, render_mode="rgb_array")
    env.reset(seed=1000)
    before = env.render()
    for action in tamp_gym.solve(env).bindings:
        env.step(action)
    assert (before.shape, before.dtype) == ((400, 640, 3), np.uint8)
    assert not np.array_equal(env.render(), before)


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 lets a process be without a display")
def test_with_no_display_the_checker_passes_and_a_human_is_told(make, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    check_env(make("GraspOpen").unwrapped)
    env = make("GraspOpen", render_mode="human")
    env.reset(seed=1000)
    with pytest.warns(UserWarning, match="no window"):
        env.step(env.action_space.sample())


def test_human_mode_shows_the_picture_in_a_window(display):
    # In a process of its own: Xlib ends a process whose display goes away.
    code = """
import gymnasium as gym, numpy as np, tamp_gym
from PIL import ImageGrab
envs = [gym.make("TampGym/Unpack2-v0", render_mode=mode) for mode in ("human", "rgb_array")]
for env in envs:
    env.reset(seed=1000)
    env.step(np.zeros(3))
screen = np.asarray(ImageGrab.grab())
assert envs[0].render() is None
assert envs[1].render()[200].tobytes() in screen.tobytes()
envs[0].close()
"""
    command = [sys.executable, "-W", "error", "-c", code]
    run = subprocess.run(command, env=display, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


def test_record_video_writes_a_frame_for_each_step(make, tmp_path):
    pytest.importorskip("moviepy")
    frames = pytest.importorskip("imageio_ffmpeg").count_frames_and_secs
    env = gym.wrappers.RecordVideo(make("Unpack2", render_mode="rgb_array"), str(tmp_path / "out"))
    env.reset(seed=1000)
    for action in tamp_gym.solve(env).bindings:
        env.step(action)
    env.close()
    (video,) = (tmp_path / "out").glob("*.mp4")
    assert frames(str(video))[0] == 3


def test_a_mobile_robot_stays_in_the_picture(make):
    env = make("Kitchen2", render_mode="rgb_array")
    env.reset(seed=1000)
    for action in tamp_gym.solve(env).bindings:
        env.step(action)
        is_white = env.render().min(axis=2) > 240  # Only the arm is lighter than the floor.
        assert is_white[1:-1, 1:-1].sum() == is_white.sum() > 20
